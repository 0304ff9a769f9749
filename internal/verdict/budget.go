package verdict

import (
	"cmp"
	"time"
)

// The budget of a check that was given none.
const (
	DefaultTime   = time.Minute
	DefaultMemory = 4 << 30
)

// OrDefault returns the budget with its zero fields filled in.
func (b Budget) OrDefault() Budget {
	return Budget{Time: cmp.Or(b.Time, DefaultTime), Memory: cmp.Or(b.Memory, DefaultMemory)}
}
