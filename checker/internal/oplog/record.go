package oplog

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hasse/internal/history"
	"hasse/internal/verdict"
)

// Recorder pairs events into the operations of a Log, in one way of reading them.
type Recorder struct {
	*Log
	// Wrapped reads each value as Jepsen's [key value].
	Wrapped bool
	// Arguments is as in verdict.Spec. Unless it is ArgumentsOnInvoke, what an
	// ok says of its argument is kept for WithAnswers.
	Arguments string
	// Unused, unless nil, may refuse an invoke's value that the model ignores.
	Unused func(f string, v history.Value) error

	// Told says that a value was one that only [key value] explains.
	Told bool
	// Missing is the refusal of the first invoke that lacks its argument.
	Missing error
	// Ignored has the first two different arguments that the model had no use for.
	Ignored []history.Value

	open    map[history.Process]opened
	answers map[int32]Ref // by operation, where the ok has another argument
	valued  uint64        // by Func: some event had its argument or result
	bare    uint64        // by Func: some event may have had that under another name
	keyless bool          // a wrapped read had a key neither in its invoke nor in its result
}

// opened is an operation that has no completion yet.
type opened struct {
	index    int32
	key      history.Value
	argument history.Value // as it was written
	missing  error         // why nil will not do for it
}

// NewRecorder returns a recorder of the given kinds of operation, with an empty log.
func NewRecorder(funcs []Func) *Recorder {
	return &Recorder{
		Log:       &Log{values: &values{}, Funcs: funcs, Ops: make([]Op, 0, 16), nodes: map[string]Ref{}},
		Arguments: verdict.ArgumentsOnInvoke, open: map[history.Process]opened{},
	}
}

// Has reports whether the log takes operations of the named kind.
func (l *Log) Has(f string) bool { return l.kind(f) >= 0 }

func (l *Log) kind(f string) int {
	for i := range l.Funcs {
		if g := &l.Funcs[i]; g.Name == f || g.Alias == f && f != "" {
			return i
		}
	}
	return -1
}

// Add records a client's event, which is at position at in the history.
func (r *Recorder) Add(e *history.Event, at int32) error {
	f := r.kind(e.F)
	if f < 0 {
		names := make([]string, len(r.Funcs))
		for i, f := range r.Funcs {
			names[i] = f.Name
		}
		return fmt.Errorf("the model has no operation %s, only %s", history.String(e.F), strings.Join(names, ", "))
	}
	if e.Type == history.OK || e.Type == history.Invoke && r.Funcs[f].Out == nil {
		if e.Bare {
			r.bare |= 1 << f
		} else if !e.Value.IsNil() {
			r.valued |= 1 << f
		}
	}
	if e.Type == history.Invoke {
		return r.invoke(e, f, at)
	}
	return r.complete(e, f, at)
}

func (r *Recorder) invoke(e *history.Event, f int, at int32) (err error) {
	if o, open := r.open[e.Process]; open {
		op := &r.Ops[o.index]
		return fmt.Errorf("process %s invokes %s while its %s %s is still open", e.Process, e.F, r.Funcs[op.F].Name, op.Where())
	}
	fn, o := &r.Funcs[f], opened{index: int32(len(r.Ops)), key: e.Key, argument: e.Value}
	op := Op{
		Call: at, Return: Never, Line: int32(e.Line), Process: r.Intern(history.Int(int64(e.Process))), Node: r.Node(e.Node),
		F: uint8(f), Type: history.Info, Final: e.Final,
	}
	if op.Key, err = r.admit(fn.Key, e.Key); err != nil {
		return fmt.Errorf("the key of %s: %w", e.F, err)
	}
	if r.Wrapped {
		if o.key, o.argument, err = r.unwrap(fn, e); err != nil && !r.IsRead(&op) || errors.Is(err, errTwoKeys) {
			return fmt.Errorf("the argument of %s: %w", e.F, err)
		}
	}
	r.setKey(&op, o.key)
	if op.In, err = r.admit(fn.In, o.argument); err != nil {
		o.missing = fmt.Errorf("the argument of %s: %w", e.F, err)
		if !o.argument.IsNil() || fn.Out != nil || r.Arguments == verdict.ArgumentsOnInvoke {
			return o.missing
		} else if r.Missing == nil {
			r.Missing = fmt.Errorf("%s, %w", op.Where(), o.missing)
		}
	}
	if fn.In == nil && r.Unused != nil && !o.argument.IsNil() {
		if err := r.Unused(e.F, o.argument); err != nil {
			return err
		}
	}
	r.open[e.Process], r.Ops = o, append(roomy(r.Ops, e.Share), op)
	return nil
}

// roomy makes room in a long, full list for what the rest of a file is likely to
// add. Left to append, it would be copied twenty times, each time to fresh memory.
func roomy(ops []Op, share float32) []Op {
	if len(ops) < cap(ops) || len(ops) < 1<<12 {
		return ops
	}
	factor := float32(1.5)
	if share > 0 {
		factor = min(max(1.03/share, 1.1), 16)
	}
	return append(make([]Op, 0, int(factor*float32(len(ops)))), ops...)
}

// setKey files an operation under a key from its event's field or value.
func (r *Recorder) setKey(op *Op, key history.Value) {
	switch {
	case key.IsNil():
	case r.Keyed():
		op.Key = r.Intern(key)
	case r.Wrapped || !r.hasSlots():
		op.Object = r.Intern(key)
	}
}

// hasSlots reports whether the field key names a part of the one object.
func (l *Log) hasSlots() bool {
	return !l.Keyed() && slices.ContainsFunc(l.Funcs, func(f Func) bool { return f.Key != nil })
}

func (r *Recorder) complete(e *history.Event, f int, at int32) error {
	o, open := r.open[e.Process]
	if !open {
		return fmt.Errorf("process %s completes %s, but has no open invoke", e.Process, e.F)
	}
	op, fn := &r.Ops[o.index], &r.Funcs[f]
	if int(op.F) != f {
		return fmt.Errorf("process %s completes %s, but invoked %s %s", e.Process, e.F, r.Funcs[op.F].Name, op.Where())
	}
	if fn.Conditional && r.Arguments == "" && e.Type == history.OK && isFalse(e.Value) && !isFalse(o.argument) {
		return fmt.Errorf("%s is ok, but its value is false; if it was turned down, its type is fail, and if it took effect, add --arguments %s",
			e.F, verdict.ArgumentsOnInvoke)
	}
	key, value, ending := e.Key, e.Value, e.Type
	if r.Wrapped {
		var err error
		switch key, value, err = r.unwrap(fn, e); {
		case ending != history.OK || err != nil && fn.Out == nil:
			key, value = history.Value{}, history.Value{} // such a value means nothing
		case e.Value.IsNil() && o.key.IsNil():
			ending, r.keyless = history.Info, true
		case err != nil:
			return fmt.Errorf("the result of %s: %w", e.F, err)
		}
	}
	switch {
	case key.IsNil() || key.Equal(o.key) || !r.Wrapped && r.hasSlots() && fn.Key == nil:
	case o.key.IsNil() && (r.Wrapped || fn.Key == nil):
		r.setKey(op, key)
	default:
		return fmt.Errorf("process %s completes %s on key %s, but invoked it on key %s %s", e.Process, e.F, key, o.key, op.Where())
	}
	if ending == history.OK {
		var err error
		if op.Out, err = r.admit(fn.Out, value); err != nil {
			return fmt.Errorf("the result of %s: %w", e.F, err)
		}
		if err := r.answer(fn, &o, value); err != nil {
			return err
		}
		if fn.In == nil && len(r.Ignored) < 2 && !o.argument.IsNil() && (fn.Out == nil || !o.argument.Equal(value)) && !slices.ContainsFunc(r.Ignored, o.argument.Equal) {
			r.Ignored = append(r.Ignored, o.argument)
		}
	}
	delete(r.open, e.Process)
	op.Type, op.Return, op.EndLine = ending, at, int32(e.Line)
	op.Final = op.Final || e.Final
	op.Stuck = e.Stuck && e.Type != history.OK
	if op.Node == 0 {
		op.Node = r.Node(e.Node)
	}
	return nil
}

func isFalse(v history.Value) bool { return v.Kind() == history.KindLiteral && v.Text() == "false" }

// answer keeps the value of an update's ok, if that may be its real argument.
// A mere acknowledgement, such as "OK" or true for a number, is not.
func (r *Recorder) answer(fn *Func, o *opened, v history.Value) error {
	if fn.In == nil || fn.Out != nil || r.Arguments == verdict.ArgumentsOnInvoke || v.IsNil() || v.Equal(o.argument) {
		return o.missing
	}
	if r.Arguments != verdict.ArgumentsOnOK && (strings.EqualFold(v.Text(), "ok") || !o.argument.IsNil() && v.Kind() != o.argument.Kind()) {
		return o.missing
	}
	ref, err := r.admit(fn.In, v)
	switch {
	case err == nil:
		if r.answers == nil {
			r.answers = map[int32]Ref{}
		}
		r.answers[o.index] = ref
	case o.missing != nil || r.Arguments == verdict.ArgumentsOnOK:
		return fmt.Errorf("the argument of %s: %w", fn.Name, err)
	}
	return nil
}

var errTwoKeys = errors.New("the event has a key of its own, so its value is not [key value]")

// unwrap takes an event's value apart as [key value]. If it cannot, it returns
// no key and the whole value.
func (r *Recorder) unwrap(fn *Func, e *history.Event) (key, value history.Value, err error) {
	items := e.Value.Items()
	switch {
	case !e.Key.IsNil() && !r.hasSlots():
		return history.Value{}, e.Value, errTwoKeys
	case len(items) == 3 && !e.Value.IsSet() && fn.Flat && !items[0].IsNil():
		return items[0], history.List(items[1], items[2]), nil
	case len(items) != 2 || e.Value.IsSet() || items[0].IsNil():
		return history.Value{}, e.Value, notWrapped{e.Value}
	}
	r.Told = r.Told || fn.Telling && !IsCollection(items[0]) && IsCollection(items[1])
	return items[0], items[1], nil
}

// notWrapped is an error that costs nothing until it is printed, as most never are.
type notWrapped struct{ value history.Value }

func (e notWrapped) Error() string { return e.value.String() + " is not [key value]" }

// IsCollection reports whether the value is a list, a set or a map.
func IsCollection(v history.Value) bool {
	return v.Kind() == history.KindList || v.Kind() == history.KindSet || v.Kind() == history.KindMap
}

func (l *Log) admit(shape Shape, v history.Value) (Ref, error) {
	if shape == nil {
		return 0, nil
	}
	v, err := shape(v)
	if err != nil {
		return 0, err
	}
	return l.Intern(v), nil
}

// Keyless reports whether a read was left out because nothing says its key.
func (r *Recorder) Keyless() bool { return r.keyless }

// Unvalued returns a kind of operation that needs a value and never has one, while
// it has a field of another name, or else "".
func (r *Recorder) Unvalued() string {
	for i := range r.Ops {
		op := &r.Ops[i]
		if fn := &r.Funcs[op.F]; (r.bare&^r.valued)>>op.F&1 == 1 && (fn.Out != nil && op.Type == history.OK || fn.Out == nil && fn.In != nil) {
			return fn.Name
		}
	}
	return ""
}
