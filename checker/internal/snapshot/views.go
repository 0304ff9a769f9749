package snapshot

import (
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"hasse/checker/internal/model"
	"hasse/checker/internal/oplog"
)

// write is a value in a slot.
type write struct{ slot, value int64 }

func written(update *model.Op) write { return write{integer(update.Key), integer(update.In)} }

// view is a result that scans returned.
type view struct {
	// sources has for each slot the index of the update that it shows. The
	// initial value of slot s counts as update len(ops)+s.
	sources               []int32
	scans                 []int32 // by call
	lastCall, firstReturn int32
}

var errRepeated = errors.New("a slot gets the same value twice")

// views groups the scans by result, in order of their last calls. If one shows
// a value that no update wrote, it returns that scan instead.
func views(ops []model.Op, slots int) (all []view, phantom *model.Op, err error) {
	writer := make(map[write]int32, len(ops)/2)
	for i := range ops {
		if op := &ops[i]; op.F == fUpdate {
			if _, repeated := writer[written(op)]; repeated {
				return nil, nil, errRepeated
			}
			writer[written(op)] = int32(i)
		}
	}
	byResult := map[string]int{}
	var result []byte
	for i := range ops {
		op := &ops[i]
		if op.F != fScan {
			continue
		}
		result = result[:0]
		for _, item := range op.Out.Items() {
			result = binary.AppendVarint(result, integer(item))
		}
		k, known := byResult[string(result)]
		if !known {
			v := view{sources: make([]int32, slots), firstReturn: oplog.Never}
			for slot, item := range op.Out.Items() {
				if integer(item) == 0 {
					v.sources[slot] = int32(len(ops) + slot)
				} else if v.sources[slot], known = writer[write{int64(slot), integer(item)}]; !known {
					return nil, op, nil
				}
			}
			k, all = len(all), append(all, v)
			byResult[string(result)] = k
		}
		v := &all[k]
		v.scans, v.lastCall, v.firstReturn = append(v.scans, int32(i)), op.Call, min(v.firstReturn, op.Return)
	}
	slices.SortFunc(all, func(a, b view) int { return cmp.Compare(a.lastCall, b.lastCall) })
	return all, nil, nil
}
