package adapt

import (
	"context"
	"io"

	"hasse/internal/history"
	"hasse/internal/intset"
	"hasse/internal/sut"
	"hasse/nodes"
)

// client carries out the operations of a workload with a user's client.
type client[C any] struct {
	user   C
	invoke func(context.Context, C, sut.Op) (history.Value, error)
}

func connect[C any](open func(nodes.Node) (C, error), n *sut.Node, invoke func(context.Context, C, sut.Op) (history.Value, error)) (sut.Client, error) {
	user, err := open(public(n))
	if err != nil {
		return nil, err
	}
	return &client[C]{user, invoke}, nil
}

func (c *client[C]) Invoke(ctx context.Context, op sut.Op) (sut.Result, error) {
	value, err := c.invoke(ctx, c.user, op)
	return sut.Result{Value: value}, err
}

func (c *client[C]) Close() error {
	if closer, ok := any(c.user).(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

// integer is for what a workload generated.
func integer(v history.Value) int64 {
	n, _ := v.Int()
	return n
}

func invokeRegister(ctx context.Context, r nodes.Register, op sut.Op) (history.Value, error) {
	key := integer(op.Key)
	switch op.F {
	case "write":
		return op.Value, r.Write(ctx, key, integer(op.Value))
	case "cas":
		swapped, err := r.CompareAndSet(ctx, key, integer(op.Value.Items()[0]), integer(op.Value.Items()[1]))
		if err == nil && !swapped {
			err = sut.ErrMismatch
		}
		return op.Value, err
	}
	value, found, err := r.Read(ctx, key)
	if !found {
		return history.Value{}, err
	}
	return history.Int(value), err
}

func invokeSet(ctx context.Context, s nodes.Set, op sut.Op) (history.Value, error) {
	if op.F == "add" {
		return op.Value, s.Add(ctx, integer(op.Value))
	}
	elements, err := s.Elements(ctx)
	return history.Set(intset.Of(elements...)), err
}

func invokeCounter(ctx context.Context, c nodes.Counter, op sut.Op) (history.Value, error) {
	if op.F == "add" {
		return op.Value, c.Add(ctx, integer(op.Value))
	}
	total, err := c.Total(ctx)
	return history.Int(total), err
}
