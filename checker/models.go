package checker

import (
	"hasse/checker/internal/agreement"
	"hasse/checker/internal/gset"
	"hasse/checker/internal/limit"
	"hasse/checker/internal/oplog"
	"hasse/internal/verdict"
)

// object is one model's view of a history.
type object struct {
	log             *oplog.Log
	set             *gset.History // only for gset
	linearizability judge
	eventual        judge // nil where it is not defined
}

type judge func(*limit.Meter) (verdict.Property, error)

type entry struct {
	name string
	open func() object
}

var models = []entry{
	{verdict.Agreement, func() object { return object{log: oplog.New(agreement.Funcs())} }},
	{verdict.GSet, func() object {
		h := gset.New()
		return object{log: h.Log, set: h, linearizability: h.Linearizability}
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
