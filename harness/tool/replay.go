package tool

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"hasse/docker"
	"hasse/harness/internal/puppet"
	"hasse/harness/internal/repro"
	"hasse/harness/internal/show"
	"hasse/harness/internal/store"
	"hasse/internal/console"
	"hasse/internal/invocation"
	"hasse/internal/machine"
	"hasse/internal/settings"
	"hasse/internal/sut"
	"hasse/internal/verdict"
)

// storyLines is the most of a story that is printed. Its end matters more than its start.
const storyLines = 300

type replayAnswer struct {
	*store.Result
	Property   string   `json:"property"`
	Reproduced bool     `json:"reproduced"`
	Steps      int      `json:"steps"`
	Obstacle   string   `json:"obstacle,omitempty"`
	Story      []string `json:"story"`
}

// Replay is `hasse replay`.
func Replay(ctx context.Context, env *invocation.Env, path string, o invocation.Replay) (verdict.Verdict, error) {
	if r, err := programRepro(path); err != nil {
		return verdict.Unknown, err
	} else if r != nil {
		return replayProgram(ctx, env, r, &o)
	}
	if stored, err := storedRun(path, &o.Rerun); err != nil {
		return verdict.Unknown, err
	} else if stored != nil {
		return replayPlan(ctx, env, stored, &o)
	}
	r, err := loadRepro(path)
	if err != nil {
		return verdict.Unknown, err
	}
	vary(&r.Cluster, &o)
	o.Runtime = cmp.Or(o.Runtime, settings.Sim)
	p, err := play(ctx, env, r, o.Runtime, o.Engines)
	if err != nil {
		return verdict.Unknown, err
	}
	a := replayAnswer{store.NewResult(p.Report), r.Property, p.Reproduced, len(r.Steps), p.Obstacle, r.Story(p)}
	a.Runtime, a.System, a.Workload, a.Bug, a.Nodes = o.Runtime, r.Cluster.System, r.Cluster.Object, r.Cluster.Bug, r.Cluster.N
	if env.JSON {
		return a.Verdict, printJSON(env.Stdout, a)
	}
	fmt.Fprintf(env.Stdout, "%s; %d steps\n\n", describeCluster(&r.Cluster), a.Steps)
	tell(env.Stdout, a.Story)
	if a.Verdict != verdict.Unknown || a.Obstacle == "" {
		show.Properties(env.Stdout, a.Details)
	}
	_, err = fmt.Fprintln(env.Stdout, console.Safe(a.conclusion()))
	return a.Verdict, err
}

// vary applies the flags that try a fix. Another system comes without the old one's bug and repairs.
func vary(c *machine.Config, o *invocation.Replay) {
	if o.System != "" {
		c.System, c.Bug, c.Repairs = o.System, "", nil
	}
	if c.Bug = cmp.Or(o.Bug, c.Bug); c.Bug == "none" {
		c.Bug = ""
	}
	if o.Repairs != nil {
		c.Repairs = o.Repairs
	}
}

func play(ctx context.Context, env *invocation.Env, r *repro.Repro, runtime string, engines []string) (p *repro.Performance, err error) {
	stage, err := r.Stage()
	switch {
	case err != nil:
		return nil, err
	case runtime == settings.Sim:
		return r.Play(ctx, repro.Options{})
	case runtime != settings.Docker:
		return nil, settings.Unknown("runtime", runtime, []string{settings.Sim, settings.Docker})
	case r.Cluster.LogSlack > 0 && !stage.Cluster.Synchronous:
		return nil, settings.Usagef("this repro needs the simulator's disks, which can stop a server in the middle of a write; replay it without --runtime docker")
	}
	engine, err := docker.ConnectTo(ctx, engines)
	if err != nil {
		return nil, err
	}
	defer engine.Close()
	env.Console.Printf("playing the schedule in %d containers", r.Cluster.N)
	containers, err := engine.Launch(ctx, sut.Containers{Nodes: stage.Cluster.N})
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, containers.Close()) }()
	hosts, err := puppet.New(ctx, containers, stage.Cluster, "")
	if err != nil {
		return nil, err
	}
	return r.Play(ctx, repro.Options{Hosts: hosts})
}

func (a *replayAnswer) conclusion() string {
	switch {
	case a.Reproduced:
		return "invalid: the violation of " + a.Property + " appeared"
	case a.Verdict == verdict.Invalid:
		return "invalid: the steps no longer show their violation of " + a.Property + ", but lead to the one above"
	case a.Obstacle != "":
		return "unknown: the schedule no longer applies, so it shows nothing either way: " + a.Obstacle +
			"\nTo search this variant afresh: hasse explore --system " + a.System
	}
	return fmt.Sprintf("%s: every step applied, and the violation of %s did not appear", a.Verdict, a.Property)
}

func describeCluster(c *machine.Config) string {
	text := c.System
	if c.Bug != "" {
		text += " with the bug " + c.Bug
	}
	if len(c.Repairs) > 0 {
		text += fmt.Sprint(" with the repairs ", c.Repairs)
	}
	return fmt.Sprintf("%s, %s, %d nodes, f=%d", text, c.Object, c.N, c.F)
}

func tell(w io.Writer, story []string) {
	if left := len(story) - storyLines; left > 0 {
		fmt.Fprintf(w, "     (%d lines are left out; `hasse shrink` shortens a repro, and --json has every line)\n", left)
		story = story[left:]
	}
	for _, line := range story {
		fmt.Fprintln(w, console.Safe(line))
	}
	fmt.Fprintln(w)
}
