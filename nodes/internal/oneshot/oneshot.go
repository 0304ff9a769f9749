// Package oneshot reads the client request that all one-shot algorithms take.
// It knows none of them.
package oneshot

import (
	"math"

	"hasse/internal/machine"
)

// Proposal returns the instance and the input of a propose request, or
// refuses the request. A request without a key means instance 0.
func Proposal(r *machine.Request, bottom machine.Value, out *machine.Output) (instance int64, x machine.Value, ok bool) {
	instance, isInt := r.Key.Int()
	x, inLattice := bottom.Parse(r.Value)
	switch {
	case r.F != "propose":
		out.Refuse(r, `the only operation is "propose"`)
	case !isInt && !r.Key.IsNil() || instance < 0 || instance > math.MaxInt32:
		out.Refuse(r, "the key must be an instance number, from 0 to 2147483647")
	case !inLattice:
		out.Refuse(r, "the value is not an element of the lattice, whose bottom is "+string(bottom.Describe().AppendJSON(nil)))
	default:
		return instance, x, true
	}
	return 0, nil, false
}
