package digest

import (
	"math"
	"math/bits"
	"time"
)

// A histogram has 2^fine bins to each doubling, up to 2^octaves ns: some hours.
const (
	fine    = 3
	octaves = 44
)

// Histogram holds durations to within 7%. The zero value is empty.
type Histogram struct {
	Max   time.Duration // exact
	total int64
	bins  [octaves << fine]uint32
}

func (h *Histogram) add(d time.Duration) {
	shift := max(bits.Len64(uint64(d))-fine-1, 0)
	h.bins[min(shift<<fine+int(d>>shift), len(h.bins)-1)]++
	h.total++
	h.Max = max(h.Max, d)
}

func (h *Histogram) merge(other *Histogram) {
	for i, n := range other.bins {
		h.bins[i] += n
	}
	h.total += other.total
	h.Max = max(h.Max, other.Max)
}

// Quantile returns the duration that the share q of all do not exceed.
func (h *Histogram) Quantile(q float64) time.Duration {
	left := int64(math.Ceil(q * float64(h.total)))
	if left >= h.total {
		return h.Max
	}
	for i, n := range h.bins {
		if left -= int64(n); left <= 0 {
			shift := max(i>>fine-1, 0)
			return min(time.Duration(i-shift<<fine)<<shift+1<<shift/2, h.Max)
		}
	}
	return h.Max
}
