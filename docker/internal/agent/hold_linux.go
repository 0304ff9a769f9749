package agent

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/florianl/go-nfqueue/v2"

	"hasse/internal/sut"
)

const (
	// maxHeld is how many packets may wait. The kernel lets further ones pass.
	maxHeld = 1 << 15
	// receiveBuffer lets a socket outlast a busy machine's neglect of the agent.
	receiveBuffer = 32 << 20
)

// holder delays the packets that the firewall queues. They stay in the kernel,
// and it only says when each may go on.
type holder struct {
	impairment atomic.Pointer[sut.Impairment]
	open       func() error
}

func newHolder() *holder {
	h := &holder{}
	h.open = sync.OnceValue(h.listen)
	return h
}

// impair replaces the last impairment.
func (h *holder) impair(i sut.Impairment) error {
	h.impairment.Store(&i)
	if i.Longest() > 0 {
		if err := h.open(); err != nil {
			return fmt.Errorf("opening the kernel's packet queue (NFQUEUE): %w", err)
		}
	}
	return filter(i)
}

func (h *holder) listen() error {
	queue, err := nfqueue.Open(&nfqueue.Config{
		MaxQueueLen: maxHeld, Copymode: nfqueue.NfQnlCopyMeta, Flags: nfqueue.NfQaCfgFlagFailOpen | nfqueue.NfQaCfgFlagGSO,
	})
	if err != nil {
		return err
	}
	enlarge(queue.Con)
	return queue.RegisterWithErrorFunc(context.Background(), func(packet nfqueue.Attribute) int {
		if packet.PacketID == nil {
			return 0
		}
		release := func() { _ = queue.SetVerdict(*packet.PacketID, nfqueue.NfAccept) } // fails only as the container ends
		if d := h.draw(); d > 0 {
			time.AfterFunc(d, release)
		} else {
			release()
		}
		return 0
	}, func(error) int { return 0 }) // an overrun, whose packets have passed
}

func (h *holder) draw() time.Duration {
	i := h.impairment.Load()
	d := i.Delay - i.Jitter + rand.N(2*i.Jitter+1)
	if rand.Float64() < i.Reorder {
		d += i.Hold
	}
	return d
}

// enlarge gives a socket as much of receiveBuffer as the engine allows.
func enlarge(socket syscall.Conn) {
	if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { // the socket is open
			if syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUFFORCE, receiveBuffer) != nil {
				_ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, receiveBuffer) // is cut to the limit
			}
		})
	}
}
