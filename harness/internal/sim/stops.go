package sim

import "hasse/internal/machine"

// Stop takes down a node that is up, by Kill, PowerCut or Wipe. What it has
// sent to others stays in the network.
func (w *World) Stop(node int, how Action) {
	if w.Watch != nil {
		w.begin(Step{Action: how, Node: node}, nil)
	}
	w.takeDown(node, how)
	w.end()
}

func (w *World) takeDown(node int, how Action) {
	n := &w.nodes[node]
	if n.up && w.Err == nil {
		w.Err = w.hosts.Stop(node, how)
	}
	n.up = false
	w.clearLink(node, node)
	for len(n.calls) > 0 {
		w.abandon(n.calls[0], "connection lost")
	}
}

// Crash takes a node down for good. In a synchronous system, the nodes with a
// bit in unheard miss its last broadcast. The caller records the fault.
func (w *World) Crash(node int, unheard uint64) {
	if !w.Synchronous {
		unheard = 0
	}
	if w.Watch != nil {
		w.begin(Step{Action: Crash, Node: node, Unheard: unheard}, nil)
	}
	w.takeDown(node, Kill)
	w.nodes[node].crashed = true
	for other := range w.N {
		w.clearLink(other, node)
		if unheard&(1<<other) != 0 {
			w.clearLink(node, other)
		}
	}
	w.end()
}

// Restart boots a node that is down and has not crashed.
func (w *World) Restart(node int) {
	if w.Watch != nil {
		w.begin(Step{Action: Restart, Node: node}, nil)
	}
	w.nodes[node].up = true
	w.step(node, machine.Boot)
	w.end()
}
