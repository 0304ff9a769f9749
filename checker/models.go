package checker

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/anishathalye/porcupine"

	"hasse/checker/internal/agreement"
	"hasse/checker/internal/audit"
	"hasse/checker/internal/counter"
	"hasse/checker/internal/eventual"
	"hasse/checker/internal/gset"
	"hasse/checker/internal/keyed"
	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
	"hasse/checker/internal/replies"
	"hasse/checker/internal/snapshot"
	"hasse/internal/history"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

// object is one model's view of a history. Its functions take the recorded log,
// or one derived from it. What a model lacks is nil.
type object struct {
	name     string
	recorder *oplog.Recorder
	set      *gset.History
	// observers are the operations that show the state.
	observers []string
	// start returns the updates that give an object an initial value.
	start    func(history.Value) ([]oplog.Update, error)
	search   func(*limit.Meter, *oplog.Log) (model.Finding, error)
	audit    *audit.Model
	eventual func(*limit.Meter, *oplog.Log, eventual.Finals) (verdict.Property, error)
	draw     func(io.Writer, []verdict.Op, []porcupine.Annotation) error
	// judge, if set, gives the model's own properties, in place of linearizability.
	judge func(*limit.Meter, *oplog.Log, *verdict.Spec) ([]verdict.Property, error)
}

type entry struct {
	name string
	open func() object
}

func (e *entry) start() object {
	o := e.open()
	o.name = e.name
	return o
}

var models = []entry{
	{verdict.Agreement, func() object { return object{recorder: oplog.NewRecorder(agreement.Funcs())} }},
	{verdict.GSet, func() object {
		h, recorder := gset.New()
		return object{
			recorder: recorder, set: h, observers: []string{"read"}, start: gset.Start, audit: audit.GSet(), draw: gset.Draw,
			search: func(_ *limit.Meter, log *oplog.Log) (model.Finding, error) { return h.On(log).Linearizability() },
			eventual: func(_ *limit.Meter, log *oplog.Log, f eventual.Finals) (verdict.Property, error) {
				return h.On(log).Eventual(f), nil
			},
		}
	}},
	{verdict.Counter, func() object {
		return object{
			recorder: oplog.NewRecorder(counter.Funcs()), observers: []string{"read"}, start: counter.Start,
			search: counter.Linearizability, audit: audit.Counter(), eventual: counter.Eventual, draw: counter.Spec().Draw,
		}
	}},
	{verdict.Snapshot, func() object {
		return object{
			recorder: oplog.NewRecorder(snapshot.Funcs()), observers: []string{"scan"}, start: snapshot.Start,
			search: snapshot.Linearizability, audit: audit.Snapshot(), draw: snapshot.Spec().Draw,
		}
	}},
	{verdict.CASRegister, func() object {
		return object{
			recorder: oplog.NewRecorder(keyed.RegisterFuncs()), observers: []string{"read", "cas"}, start: keyed.RegisterStart,
			search: keyed.Register, audit: audit.Register(), draw: keyed.RegisterSpec().Draw,
		}
	}},
	{verdict.KV, func() object {
		return object{
			recorder: oplog.NewRecorder(keyed.KVFuncs()), observers: []string{"get"}, start: keyed.KVStart,
			search: keyed.KV, audit: audit.KV(), draw: keyed.KVSpec().Draw,
		}
	}},
	{verdict.ListAppend, openListAppend},
	{verdict.RWRegister, openRWRegister},
	{verdict.Bank, openBank},
	{verdict.Kafka, openKafka},
	{verdict.Mutex, func() object {
		return object{
			recorder: oplog.NewRecorder(keyed.MutexFuncs()), observers: []string{"acquire", "release"}, start: keyed.MutexStart,
			search: keyed.Mutex, audit: audit.Mutex(), draw: keyed.MutexSpec().Draw,
		}
	}},
	{verdict.Echo, func() object {
		return object{recorder: oplog.NewRecorder(replies.EchoFuncs()), judge: stateless(replies.Echoes)}
	}},
	{verdict.UniqueIDs, func() object {
		return object{recorder: oplog.NewRecorder(replies.IDFuncs()), judge: stateless(replies.Uniqueness)}
	}},
}

// stateless returns the judge of a model that has one property and needs no search.
func stateless(property func(*oplog.Log) verdict.Property) func(*limit.Meter, *oplog.Log, *verdict.Spec) ([]verdict.Property, error) {
	return func(_ *limit.Meter, log *oplog.Log, _ *verdict.Spec) ([]verdict.Property, error) {
		return []verdict.Property{property(log)}, nil
	}
}

// Models returns the names of the models.
func Models() []string {
	names := make([]string, len(models))
	for i, m := range models {
		names[i] = m.name
	}
	return names
}

func lookUp(model string) (*entry, error) {
	i := slices.IndexFunc(models, func(m entry) bool { return m.name == model })
	if i < 0 {
		return nil, fmt.Errorf("unknown model %q; the models are %s", model, strings.Join(Models(), ", "))
	}
	return &models[i], nil
}
