package maelstrom

import (
	"math/rand/v2"
	"slices"
)

// absent is the value of a key that does not exist. No JSON text is empty.
const absent = ""

// store is a key-value service. Each is as weak as its name allows, so that a
// node that relies on more is found out.
type store interface {
	// update replaces a value that the client may see by what change makes of
	// it. If change is called twice, the second call counts.
	update(client, key string, change func(old string) string)
}

type linearizable map[string]string

func (l linearizable) update(_, key string, change func(string) string) {
	if value := change(l[key]); value != absent {
		l[key] = value
	}
}

// version is a value, and the number of changes to the store when it was written.
type version struct {
	at    int
	value string
}

// maxLag is how many changes a client of seq-kv may be behind.
const maxLag = 32

// sequential lets an operation that changes nothing happen in the past, though
// never before that client's last.
type sequential struct {
	rng      *rand.Rand
	now      int
	seen     map[string]int       // by client
	versions map[string][]version // by key, newest first
}

func newSequential(rng *rand.Rand) store {
	return &sequential{rng: rng, seen: map[string]int{}, versions: map[string][]version{}}
}

func (s *sequential) at(key string, when int) string {
	if i := slices.IndexFunc(s.versions[key], func(v version) bool { return v.at <= when }); i >= 0 {
		return s.versions[key][i].value
	}
	return absent
}

func (s *sequential) update(client, key string, change func(string) string) {
	earliest := max(s.seen[client], s.now-maxLag)
	s.seen[client] = earliest + s.rng.IntN(s.now-earliest+1)
	if past := s.at(key, s.seen[client]); change(past) == past {
		return
	}
	if value := change(s.at(key, s.now)); value != s.at(key, s.now) {
		s.now++
		kept := s.versions[key][:min(len(s.versions[key]), maxLag)]
		s.versions[key] = slices.Insert(kept, 0, version{s.now, value})
	}
	s.seen[client] = s.now
}

// lastWriteWins sends each operation to a random replica, after one has
// gossiped the key to another.
type lastWriteWins struct {
	rng      *rand.Rand
	now      int
	replicas map[string][3]version // by key
}

func newLastWriteWins(rng *rand.Rand) store {
	return &lastWriteWins{rng: rng, replicas: map[string][3]version{}}
}

func (l *lastWriteWins) update(_, key string, change func(string) string) {
	replicas := l.replicas[key]
	pick := func() *version { return &replicas[l.rng.IntN(len(replicas))] }
	if from, to := pick(), pick(); from.at > to.at {
		*to = *from
	}
	r := pick()
	if value := change(r.value); value != r.value {
		l.now++
		*r = version{l.now, value}
	}
	l.replicas[key] = replicas
}
