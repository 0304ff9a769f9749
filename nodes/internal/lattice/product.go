package lattice

import (
	"hasse/internal/history"
	"hasse/internal/machine"
	"hasse/internal/wire"
)

// Product is the lattice of pairs, ordered in both parts at once. It has no
// zero value: NewProduct returns its bottom.
type Product struct {
	Left, Right machine.Value
	names       *[2]string
}

// NewProduct returns the pair of two bottoms, with the names that histories
// give its parts.
func NewProduct(leftName string, left machine.Value, rightName string, right machine.Value) *Product {
	return &Product{left, right, &[2]string{leftName, rightName}}
}

// With returns another pair of the same lattice.
func (p *Product) With(left, right machine.Value) *Product { return &Product{left, right, p.names} }

// Join joins both parts.
func (p *Product) Join(o machine.Value) machine.Value {
	q := o.(*Product)
	if p == q {
		return p
	}
	left, right := p.Left, p.Right
	leftBelow, rightBelow := q.Left.Leq(left), q.Right.Leq(right)
	switch {
	case leftBelow && rightBelow:
		return p
	case p.Leq(q):
		return q
	}
	if !leftBelow {
		left = left.Join(q.Left)
	}
	if !rightBelow {
		right = right.Join(q.Right)
	}
	return p.With(left, right)
}

// Leq is ≤ in both parts.
func (p *Product) Leq(o machine.Value) bool {
	q := o.(*Product)
	return p == q || p.Right.Leq(q.Right) && p.Left.Leq(q.Left)
}

// Minus takes the difference in both parts.
func (p *Product) Minus(base machine.Value) machine.Value {
	q := base.(*Product)
	return p.With(p.Left.Minus(q.Left), p.Right.Minus(q.Right))
}

// Height is the sum of the parts' heights.
func (p *Product) Height() int64 { return p.Left.Height() + p.Right.Height() }

// Describe returns a map with a field for each part.
func (p *Product) Describe() history.Value {
	return history.Map(history.Field{Name: p.names[0], Value: p.Left.Describe()}, history.Field{Name: p.names[1], Value: p.Right.Describe()})
}

// Append implements machine.Value.
func (p *Product) Append(b []byte) []byte { return p.Right.Append(p.Left.Append(b)) }

// Decode implements machine.Value.
func (p *Product) Decode(r *wire.Reader) machine.Value {
	return p.With(p.Left.Decode(r), p.Right.Decode(r))
}

// Parse implements machine.Value.
func (p *Product) Parse(v history.Value) (machine.Value, bool) {
	left, leftOK := p.Left.Parse(v.Field(p.names[0]))
	right, rightOK := p.Right.Parse(v.Field(p.names[1]))
	return p.With(left, right), leftOK && rightOK && len(v.Fields()) == 2
}
