package runner

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"hasse/harness/internal/live"
	"hasse/harness/internal/store"
	"hasse/internal/settings"
	"hasse/internal/sut"
	"hasse/nodes/catalog"
)

func (j *job) inContainers(ctx context.Context) (result *store.Result, err error) {
	defer j.Console.Status("")
	containers, release, err := j.launch(ctx, sut.Containers{
		Nodes: j.Settings.Nodes, Names: j.Names(), DiskSize: j.Settings.DiskSize, Program: j.System.Program, Relay: j.System.Relay,
		Services: j.System.Services, Messaging: j.System.Messaging, Supervise: j.Supervision(),
	})
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, release(err)) }()
	for _, kind := range j.Plan.Kinds() {
		if err := live.Lacks(ctx, containers, kind); err != nil {
			return nil, settings.Usagef("the fault %s cannot work here: %w; `hasse doctor` shows which can", kind, err)
		}
	}
	o := live.Options{Setup: j.Setup, System: j.System, Containers: containers, Recorder: j.recorder, Console: j.Console, Dir: j.dir}
	if j.Cluster != nil {
		o.System = catalog.InContainers(j.Cluster)
	}
	if err = live.Run(ctx, o); errors.Is(err, live.ErrNoRecovery) {
		j.Notes, err = append(j.Notes, "Note: "+err.Error()), nil
	}
	if result, err = j.judge(ctx, err); err != nil {
		return result, err
	}
	return result, j.reproduce(ctx, containers, result)
}

// seeDoctor adds advice to the error of a start, unless that already says what to mend.
func seeDoctor(err error) error {
	if _, usage := errors.AsType[settings.UsageError](err); usage {
		return err
	}
	return fmt.Errorf("%w; `hasse doctor` shows what works here", err)
}
