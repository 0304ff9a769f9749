package server

import (
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"testing/iotest"

	"hasse/internal/wire"
)

func TestOnlyWhatAClientSentCountsAsMalformed(t *testing.T) {
	for in, malformed := range map[io.Reader]bool{
		iotest.ErrReader(net.ErrClosed):                      false,
		strings.NewReader(strings.Repeat("[", 2*maxRequest)): true,
	} {
		var out strings.Builder
		if err := new(host).serveJSON(t.Context(), &out, in); errors.Is(err, wire.ErrMalformed) != malformed || (out.Len() > 0) != malformed {
			t.Errorf("the error is %v, and the answer %q", err, &out)
		}
	}
}
