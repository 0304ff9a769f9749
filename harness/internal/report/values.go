package report

import (
	"cmp"
	"fmt"
	"slices"

	"hasse/harness/internal/digest"
	"hasse/harness/internal/page"
	"hasse/internal/history"
	"hasse/internal/verdict"
)

// drawValues chooses the few values of a history that its Hasse diagram shows:
// those around the fork if the checker found one, and otherwise a spread.
func drawValues(in *Input) *diagram {
	values := &in.Digest.Values
	fork := property(in.Result, verdict.Comparability).Evidence
	switch {
	case in.Model == verdict.Agreement:
		return drawInstance(values.Instances, fork)
	case values.Learned.Seen > 0:
		return drawSample(&values.Learned, sightings(fork), "values that the nodes learned")
	case in.Model != verdict.GSet:
		return nil
	}
	// The checker cuts sets down to the elements that matter, so its reads
	// cannot be drawn among the others.
	reads := slices.DeleteFunc(slices.Clone(property(in.Result, verdict.Linearizability).Evidence), func(op verdict.Op) bool {
		return op.F != "read" || op.Type != history.OK.String()
	})
	if d := drawOrder(nil, sightings(reads)); d != nil && d.Forked {
		return d.captioned("The reads of the evidence, cut to the elements that matter.")
	}
	return drawSample(&values.Read, nil, "sets that clients read")
}

func sightings(ops []verdict.Op) []digest.Sighting {
	var all []digest.Sighting
	for _, op := range ops {
		all = append(all, digest.Sighting{Moment: digest.Moment{Position: op.Return}, Who: cmp.Or(op.Node, "process "+op.Process), Value: op.Output})
	}
	return all
}

// drawInstance draws the instance with the fork, or else the most varied one.
func drawInstance(instances []digest.Instance, fork []verdict.Op) *diagram {
	var chosen digest.Instance
	if len(fork) > 0 {
		chosen.Key = fork[0].Key
	}
	for _, in := range instances {
		if len(fork) > 0 && in.Key.Equal(chosen.Key) || len(fork) == 0 && in.Distinct() > chosen.Distinct() {
			chosen = in
		}
	}
	caption := "The decisions."
	if !chosen.Key.IsNil() {
		caption = fmt.Sprintf("Decisions of instance %s.", chosen.Key)
	}
	return drawOrder(sightings(fork), chosen.Decisions).captioned(caption)
}

func drawSample(s *digest.Sample, fork []digest.Sighting, what string) *diagram {
	const spread, beside = 6, 2
	var chosen []digest.Sighting
	if len(fork) == 0 {
		for i := range min(spread, len(s.Kept)) {
			chosen = append(chosen, s.Kept[(i+1)*len(s.Kept)/min(spread, len(s.Kept))-1])
		}
		return drawOrder(nil, chosen).captioned(fmt.Sprintf("The %s: a sample from the whole history, which has %s.", what, page.Count(s.Seen)))
	}
	// The nearest values below both sides of the fork, and above both.
	nearest := func(all []digest.Sighting, related func(s, side digest.Sighting) bool) {
		for found := 0; found < beside && len(all) > 0; all = all[1:] {
			if !slices.ContainsFunc(fork, func(side digest.Sighting) bool { return !related(all[0], side) }) {
				chosen, found = append(chosen, all[0]), found+1
			}
		}
	}
	nearest(s.Kept, func(s, side digest.Sighting) bool { return below(side.Value, s.Value) })
	backward := slices.Clone(s.Kept)
	slices.Reverse(backward)
	nearest(backward, func(s, side digest.Sighting) bool { return below(s.Value, side.Value) })
	return drawOrder(fork, chosen).captioned(fmt.Sprintf("The first fork among the %s %s.", page.Count(s.Seen), what))
}
