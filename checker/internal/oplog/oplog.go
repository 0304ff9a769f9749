// Package oplog pairs events into operations and stores them compactly. It
// knows nothing of what the operations mean.
package oplog

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"hasse/internal/history"
	"hasse/internal/verdict"
)

// Never is the Return of an operation that has no completion.
const Never = math.MaxInt32

// Op is an operation. It holds no pointer, so the collector skips the log.
type Op struct {
	Call, Return  int32 // positions in the history
	Line, EndLine int32
	Process, Node Ref
	Key, In, Out  Ref
	F             uint8        // index into the log's Funcs
	Type          history.Type // how it ended: OK, Fail or Info
	Final, Stuck  bool
}

// Deadline returns the position by which the operation took effect, if it did.
func (o *Op) Deadline() int32 {
	if o.Type == history.OK {
		return o.Return
	}
	return Never
}

// A Shape checks a value and returns the form in which it is stored.
type Shape func(history.Value) (history.Value, error)

// Func describes one kind of operation. A value whose Shape is nil is ignored.
type Func struct {
	Name         string
	Key, In, Out Shape
}

// Log holds operations in the order of their calls.
type Log struct {
	values
	Funcs []Func
	Ops   []Op
	Notes []string // from the model, on how it read the operations

	open    map[history.Process]int32
	nodes   map[string]Ref
	onlyKey history.Value // that events gave, if the model has no keys
}

// New returns an empty log of the given kinds of operation.
func New(funcs []Func) *Log {
	return &Log{Funcs: funcs, Ops: make([]Op, 0, 16), open: map[history.Process]int32{}, nodes: map[string]Ref{}}
}

// Has reports whether the log takes operations of the named kind.
func (l *Log) Has(f string) bool {
	return slices.ContainsFunc(l.Funcs, func(g Func) bool { return g.Name == f })
}

// Add records a client's event, which is at position at in the history.
func (l *Log) Add(e *history.Event, at int32) error {
	f := slices.IndexFunc(l.Funcs, func(f Func) bool { return f.Name == e.F })
	if f < 0 {
		names := make([]string, len(l.Funcs))
		for i, f := range l.Funcs {
			names[i] = f.Name
		}
		return fmt.Errorf("the model has no operation %q, only %s", e.F, strings.Join(names, ", "))
	}
	if !e.Key.IsNil() && !slices.ContainsFunc(l.Funcs, func(f Func) bool { return f.Key != nil }) {
		if !l.onlyKey.IsNil() && !l.onlyKey.Equal(e.Key) {
			return fmt.Errorf("the model is of one object, but the operations have the keys %s and %s; check each key in a file of its own", l.onlyKey, e.Key)
		}
		l.onlyKey = e.Key
	}
	if e.Type == history.Invoke {
		return l.invoke(e, f, at)
	}
	i, open := l.open[e.Process]
	if !open {
		return fmt.Errorf("process %s completes %s, but has no open invoke", e.Process, e.F)
	}
	op := &l.Ops[i]
	if int(op.F) != f {
		return fmt.Errorf("process %s completes %s, but invoked %s %s", e.Process, e.F, l.Funcs[op.F].Name, op.Where())
	}
	if !e.Key.IsNil() && l.Funcs[f].Key != nil && !e.Key.Equal(l.Value(op.Key)) {
		return fmt.Errorf("process %s completes %s on key %s, but invoked it on key %s %s", e.Process, e.F, e.Key, l.Value(op.Key), op.Where())
	}
	if e.Type == history.OK {
		var err error
		if op.Out, err = l.admit(l.Funcs[f].Out, e.Value); err != nil {
			return fmt.Errorf("the result of %s: %w", e.F, err)
		}
	}
	delete(l.open, e.Process)
	op.Type, op.Return, op.EndLine = e.Type, at, int32(e.Line)
	op.Final = op.Final || e.Final
	op.Stuck = e.Stuck && e.Type != history.OK
	if op.Node == 0 {
		op.Node = l.Node(e.Node)
	}
	return nil
}

func (l *Log) invoke(e *history.Event, f int, at int32) error {
	if i, open := l.open[e.Process]; open {
		return fmt.Errorf("process %s invokes %s while its %s %s is still open", e.Process, e.F, l.Funcs[l.Ops[i].F].Name, l.Ops[i].Where())
	}
	key, err := l.admit(l.Funcs[f].Key, e.Key)
	if err != nil {
		return fmt.Errorf("the key of %s: %w", e.F, err)
	}
	in, err := l.admit(l.Funcs[f].In, e.Value)
	if err != nil {
		return fmt.Errorf("the argument of %s: %w", e.F, err)
	}
	l.open[e.Process] = int32(len(l.Ops))
	l.Ops = append(l.Ops, Op{
		Call: at, Return: Never, Line: int32(e.Line),
		Process: l.Intern(history.Int(int64(e.Process))), Node: l.Node(e.Node),
		Key: key, In: in, F: uint8(f), Type: history.Info, Final: e.Final,
	})
	return nil
}

func (l *Log) admit(shape Shape, v history.Value) (Ref, error) {
	if shape == nil {
		return 0, nil
	}
	v, err := shape(v)
	return l.Intern(v), err
}

// Node returns the Ref of a node's name, which is 0 for no name.
func (l *Log) Node(name string) Ref {
	if name == "" {
		return 0
	}
	ref, known := l.nodes[name]
	if !known {
		ref = l.Intern(history.String(name))
		l.nodes[name] = ref
	}
	return ref
}

// NodeName returns a node's name in a form that is safe for a terminal.
func (l *Log) NodeName(node Ref) string { return Safe(l.Value(node).Text()) }

// Counts says how the operations ended.
func (l *Log) Counts() verdict.Counts {
	var n [history.Info + 1]int64
	for i := range l.Ops {
		n[l.Ops[i].Type]++
	}
	return verdict.Counts{OK: n[history.OK], Fail: n[history.Fail], Info: n[history.Info]}
}

// Succeeded reports whether an operation of the named kind ended ok.
func (l *Log) Succeeded(f string) bool {
	for i := range l.Ops {
		if op := &l.Ops[i]; op.Type == history.OK && l.Funcs[op.F].Name == f {
			return true
		}
	}
	return false
}

// NoValues is the reason why a log that is Blank proves nothing.
const NoValues = `no operation has a value; arguments and results belong in the field "value"`

// Blank reports whether all arguments and results are nil, as they are when a
// file keeps them under other names.
func (l *Log) Blank() bool {
	return !slices.ContainsFunc(l.Ops, func(op Op) bool { return op.In != 0 || op.Out != 0 })
}

// Anything is the Shape of every value.
func Anything(v history.Value) (history.Value, error) { return v, nil }

// Integer is the Shape of the integers that fit 64 bits.
func Integer(v history.Value) (history.Value, error) {
	if v.Kind() != history.KindInt {
		return v, errors.New(v.String() + " is not a 64-bit integer")
	}
	return v, nil
}

// Safe escapes whatever in a name could disturb a terminal.
func Safe(name string) string {
	quoted := strconv.Quote(name)
	return quoted[1 : len(quoted)-1]
}
