package exhaust

import "hash/maphash"

// set remembers byte strings by 128-bit hashes. With 2^28 of them, the chance
// that two are taken for one is about 2^-73.
type set struct {
	seeds [2]maphash.Seed
	slots [][2]uint64 // open addressing; zero is empty
	count int
}

func newSet() *set {
	return &set{seeds: [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}, slots: make([][2]uint64, 1<<10)}
}

// add reports whether key is new.
func (s *set) add(key []byte) bool {
	if 4*s.count > 3*len(s.slots) {
		old := s.slots
		s.slots, s.count = make([][2]uint64, 2*len(old)), 0
		for _, hash := range old {
			if hash != [2]uint64{} {
				s.insert(hash)
			}
		}
	}
	return s.insert([2]uint64{maphash.Bytes(s.seeds[0], key), maphash.Bytes(s.seeds[1], key) | 1})
}

func (s *set) insert(hash [2]uint64) bool {
	for i := hash[0]; ; i++ {
		switch slot := &s.slots[i&uint64(len(s.slots)-1)]; *slot {
		case hash:
			return false
		case [2]uint64{}:
			*slot = hash
			s.count++
			return true
		}
	}
}
