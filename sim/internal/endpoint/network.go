package endpoint

import (
	"errors"
	"net"
	"sync"
	"sync/atomic"
)

// tcpServer serves one host at a time: a new one displaces the last.
type tcpServer struct {
	listener net.Listener
	out      atomic.Pointer[outbox] // nil without a host
	done     chan struct{}
}

func listenTCP(address string, near Instrument) (Cable, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	s := &tcpServer{listener: listener, done: make(chan struct{})}
	go s.accept(near)
	return s, nil
}

func (s *tcpServer) accept(near Instrument) {
	defer close(s.done)
	hangUp := func() {}
	for {
		conn, err := s.listener.Accept()
		hangUp()
		if err != nil {
			return
		}
		const backlogBytes = 4 << 20 // nearly a second of IQ samples
		var host sync.WaitGroup
		host.Go(func() {
			out := newOutbox(backlogBytes)
			s.out.Store(out)
			defer s.out.Store(nil)
			near.Connected()
			out.converse(conn, near)
		})
		hangUp = func() {
			conn.Close()
			host.Wait()
		}
	}
}

func (s *tcpServer) Address() string { return "tcp://" + s.listener.Addr().String() }
func (s *tcpServer) Port() string    { return s.Address() }
func (s *tcpServer) Attended() bool  { return s.out.Load() != nil }

func (s *tcpServer) Send(record []byte) {
	if out := s.out.Load(); out != nil {
		out.put(record)
	}
}

func (s *tcpServer) Pending() bool {
	out := s.out.Load()
	return out != nil && out.pending()
}

func (s *tcpServer) Close() {
	s.listener.Close()
	<-s.done
}

// udpSender sends each record as a datagram to the host's port, and takes replies.
type udpSender struct {
	conn  net.Conn
	group sync.WaitGroup
	// refused is set when the system reports that nothing listens on the port.
	refused atomic.Bool
	sent    atomic.Bool
}

func dialUDP(address string, near Instrument) (Cable, error) {
	host, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, err
	}
	if host.Port == 0 {
		free, err := net.ListenUDP("udp", host)
		if err != nil {
			return nil, err
		}
		defer free.Close()
		host = free.LocalAddr().(*net.UDPAddr)
	}
	conn, err := net.DialUDP("udp", nil, host)
	if err != nil {
		return nil, err
	}
	u := &udpSender{conn: conn}
	u.group.Go(func() {
		near.Connected()
		for !errors.Is(receive(conn, near), net.ErrClosed) {
			u.refused.Store(true)
		}
	})
	return u, nil
}

func (u *udpSender) Address() string { return "udp://" + u.conn.RemoteAddr().String() }
func (u *udpSender) Port() string    { return u.Address() }
func (u *udpSender) Pending() bool   { return false }

// Attended judges by what was sent since it was last asked.
func (u *udpSender) Attended() bool { return !u.refused.Swap(false) && u.sent.Load() }

func (u *udpSender) Send(record []byte) {
	if _, err := u.conn.Write(record); err != nil {
		u.refused.Store(true)
	}
	u.sent.Store(true)
}

func (u *udpSender) Close() {
	u.conn.Close()
	u.group.Wait()
}
