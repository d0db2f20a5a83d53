package vergeredis_test

import (
	"bytes"
	"io"
	"net"
	"sync"
	"testing"
)

// A proxy stands between a cache and its server, and can hold back or cut off what the server says.
type proxy struct {
	addr string

	mu      sync.Mutex
	changed sync.Cond
	target  string // "" while the server is down
	holding bool
	held    []byte
	conns   []net.Conn
}

func startProxy(t testing.TB, to *node) *proxy {
	listener := listen(t)
	p := &proxy{addr: listener.Addr().String(), target: to.addr}
	p.changed.L = &p.mu
	t.Cleanup(func() {
		listener.Close()
		p.aim("")
		p.cut()
	})
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go p.serve(client)
		}
	}()
	return p
}

func (p *proxy) serve(client net.Conn) {
	defer client.Close()
	server := p.dialFor(client)
	if server == nil {
		return
	}
	defer server.Close()
	go func() {
		_, _ = io.Copy(server, client)
		server.Close()
	}()
	buffer := make([]byte, 4096)
	for {
		n, err := server.Read(buffer)
		if err != nil {
			return
		}
		p.delay(buffer[:n])
		if _, err := client.Write(buffer[:n]); err != nil {
			return
		}
	}
}

func (p *proxy) dialFor(client net.Conn) net.Conn {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.target == "" {
		return nil
	}
	server, err := net.Dial("tcp", p.target)
	if err != nil {
		return nil
	}
	p.conns = append(p.conns, client, server)
	return server
}

func (p *proxy) delay(data []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.held = append(p.held[:0], data...)
	for p.holding {
		p.changed.Wait()
	}
}

func (p *proxy) change(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	p.changed.Broadcast()
}

func (p *proxy) aim(addr string) { p.change(func() { p.target = addr }) }
func (p *proxy) hold()           { p.change(func() { p.holding, p.held = true, nil }) }
func (p *proxy) release()        { p.change(func() { p.holding = false }) }

// cut closes every connection, and loses what was held.
func (p *proxy) cut() {
	p.change(func() {
		for _, conn := range p.conns {
			conn.Close()
		}
		p.conns, p.holding = nil, false
	})
}

func (p *proxy) holds(text string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return bytes.Contains(p.held, []byte(text))
}
