package checker

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/anishathalye/porcupine"

	"hasse/checker/internal/agreement"
	"hasse/checker/internal/counter"
	"hasse/checker/internal/eventual"
	"hasse/checker/internal/gset"
	"hasse/checker/internal/keyed"
	"hasse/checker/internal/oplog"
	"hasse/checker/internal/snapshot"
	"hasse/internal/limit"
	"hasse/internal/verdict"
)

// object is one model's view of a history. What a model lacks is nil.
type object struct {
	name            string
	log             *oplog.Log
	set             *gset.History
	linearizability func(*limit.Meter) (verdict.Property, error)
	eventual        func(*limit.Meter, eventual.Finals) (verdict.Property, error)
	draw            func(io.Writer, []verdict.Op, []porcupine.Annotation) error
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
	{verdict.Agreement, func() object { return object{log: oplog.New(agreement.Funcs())} }},
	{verdict.GSet, func() object {
		h := gset.New()
		return object{log: h.Log, set: h, linearizability: h.Linearizability, eventual: h.Eventual, draw: gset.Draw}
	}},
	{verdict.Counter, func() object {
		h := counter.New()
		return object{log: h.Log, linearizability: h.Linearizability, eventual: h.Eventual, draw: counter.Spec().Draw}
	}},
	{verdict.Snapshot, func() object {
		h := snapshot.New()
		return object{log: h.Log, linearizability: h.Linearizability, draw: snapshot.Spec().Draw}
	}},
	{verdict.CASRegister, func() object {
		h := keyed.NewRegister()
		return object{log: h.Log, linearizability: h.Linearizability, draw: keyed.RegisterSpec().Draw}
	}},
	{verdict.KV, func() object {
		h := keyed.NewKV()
		return object{log: h.Log, linearizability: h.Linearizability, draw: keyed.KVSpec().Draw}
	}},
	{verdict.Mutex, func() object {
		h := keyed.NewMutex()
		return object{log: h.Log, linearizability: h.Linearizability, draw: keyed.MutexSpec().Draw}
	}},
}

// Models returns the names of the models.
func Models() []string {
	names := make([]string, len(models))
	for i, m := range models {
		names[i] = m.name
	}
	return names
}

func open(model string) (object, error) {
	i := slices.IndexFunc(models, func(m entry) bool { return m.name == model })
	if i < 0 {
		return object{}, fmt.Errorf("unknown model %q; the models are %s", model, strings.Join(Models(), ", "))
	}
	return models[i].start(), nil
}
