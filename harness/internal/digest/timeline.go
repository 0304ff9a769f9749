package digest

import (
	"slices"
	"time"

	"hasse/internal/history"
)

// maxSlices is about as many as a chart can show.
const maxSlices = 192

// Timeline counts operations in slices of equal width. When the history
// outgrows them, neighbours merge and the width doubles.
type Timeline struct {
	Slices []*Slice
	shift  uint
}

// Slice is the operations that ended in one stretch of time.
type Slice struct {
	Tally
	Latency Histogram // of those that succeeded
	Nodes   []Service // may end early
}

// Service is what one node did for its clients in a Slice.
type Service struct {
	Answered, Unanswered int64
	// Slow and Silent say that an operation was open here and ended in a later
	// slice: with an answer, or with none.
	Slow, Silent bool
}

// Tally says how operations ended.
type Tally struct{ OK, Fail, Info int64 }

func (t *Tally) count(end history.Type) {
	switch end {
	case history.OK:
		t.OK++
	case history.Fail:
		t.Fail++
	default:
		t.Info++
	}
}

// Total returns the number of operations.
func (t Tally) Total() int64 { return t.OK + t.Fail + t.Info }

// Width returns the time that each slice covers.
func (t *Timeline) Width() time.Duration { return 1 << t.shift }

func (t *Timeline) record(c call, end time.Duration, how history.Type, answered bool) {
	for end>>t.shift >= maxSlices {
		t.Halve()
	}
	last := int(end >> t.shift)
	for len(t.Slices) <= last {
		t.Slices = append(t.Slices, &Slice{})
	}
	s := t.Slices[last]
	s.count(how)
	if how == history.OK {
		s.Latency.add(end - c.at)
	}
	if c.node < 0 {
		return
	}
	if service := s.service(c.node); answered {
		service.Answered++
	} else {
		service.Unanswered++
	}
	for _, earlier := range t.Slices[c.at>>t.shift : last] {
		service := earlier.service(c.node)
		service.Slow = service.Slow || answered
		service.Silent = service.Silent || !answered
	}
}

func (s *Slice) service(node int) *Service {
	for len(s.Nodes) <= node {
		s.Nodes = append(s.Nodes, Service{})
	}
	return &s.Nodes[node]
}

// Halve merges the slices in pairs.
func (t *Timeline) Halve() {
	var merged []*Slice
	for pair := range slices.Chunk(t.Slices, 2) {
		if len(pair) == 2 {
			pair[0].merge(pair[1])
		}
		merged = append(merged, pair[0])
	}
	t.Slices = merged
	t.shift++
}

func (s *Slice) merge(next *Slice) {
	s.Tally = Tally{s.OK + next.OK, s.Fail + next.Fail, s.Info + next.Info}
	s.Latency.merge(&next.Latency)
	for node, from := range next.Nodes {
		into := s.service(node)
		into.Answered, into.Unanswered = into.Answered+from.Answered, into.Unanswered+from.Unanswered
		into.Slow, into.Silent = into.Slow || from.Slow, into.Silent || from.Silent
	}
}
