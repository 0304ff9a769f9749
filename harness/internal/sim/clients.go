package sim

import (
	"time"

	"hasse/internal/history"
)

// backoff keeps a client of a dead node from filling the history with failures.
const backoff = 50 * time.Millisecond

// client takes turns as one in containers does.
type client struct {
	id        int
	processes []history.Process
	calls     []*Call // of the current turn; nil while it is being made
	next      time.Duration
}

func (d *driver) startClients() {
	d.clients = make([]client, d.Settings.Concurrency)
	for i, id := range d.rng.Perm(len(d.clients)) {
		c := &d.clients[id]
		if c.id = id; i > 0 {
			c.next = d.thinkingTime(1) / 2
		}
		d.after(c.next+d.below(d.weather.Latency), task{kind: turn, index: id})
	}
}

// thinkingTime draws the time between two turns of so many requests, at the run's rate.
func (d *driver) thinkingTime(requests int) time.Duration {
	if *d.Settings.Rate == 0 {
		return 0
	}
	return d.below(seconds(2*float64(requests*len(d.clients))/(*d.Settings.Rate), 2*d.Settings.TimeLimit))
}

func (d *driver) takeTurn(c *client) {
	if d.turns++; d.weather.Turns > 0 && d.turns > d.weather.Turns {
		return
	}
	requests := d.generator.Turn(c.id)
	if requests == nil {
		return
	}
	calls := c.calls[:0]
	for i, q := range requests {
		if i == len(c.processes) {
			c.processes = append(c.processes, d.NewProcess())
		}
		if !d.running(q.Node) {
			calls = append(calls, d.refuse(q, c.processes[i], "the node does not take connections"))
			continue
		}
		call := d.Request(q, c.processes[i])
		if calls = append(calls, call); call.Type == history.Invoke {
			d.owners[call] = c
			if d.weather.Turns == 0 {
				d.after(d.Settings.Timeout, task{kind: timeout, call: call})
			}
		}
	}
	c.calls = calls
	d.endTurn(c)
}

func (d *driver) returned(call *Call) {
	if c := d.owners[call]; c != nil {
		delete(d.owners, call)
		d.endTurn(c)
	}
}

// endTurn plans the next turn, if all of this one has ended.
func (d *driver) endTurn(c *client) {
	earliest := d.Now + backoff
	for _, call := range c.calls {
		switch call.Type {
		case history.Invoke:
			return
		case history.OK:
			earliest = d.Now + d.weather.Latency/4 // the way to the client and back
		}
	}
	for i, call := range c.calls {
		if call.Type == history.Info {
			c.processes[i] = d.NewProcess() // the old one's operation is open for ever
		}
	}
	c.next = max(c.next+d.thinkingTime(len(c.calls)), d.Now-backoff)
	d.after(max(c.next, earliest)-d.Now, task{kind: turn, index: c.id})
}
