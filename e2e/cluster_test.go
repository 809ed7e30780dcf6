package e2e_test

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"cgmap/agent/mqttconn"
	"cgmap/internal/testrig"
)

// cluster is three NATS servers behind one loopback address, as a load balancer would put them.
type cluster struct {
	url   string
	nodes [3]*server.Server
	t     *testing.T
}

func startCluster(t *testing.T) *cluster {
	c := &cluster{t: t}
	var routes []*url.URL
	var addresses []string
	for range c.nodes {
		routes = append(routes, &url.URL{Scheme: "nats", Host: testrig.FreeAddress(t)})
		addresses = append(addresses, testrig.FreeAddress(t))
	}
	port := func(address string) int {
		resolved, err := net.ResolveTCPAddr("tcp", address)
		if err != nil {
			t.Fatal(err)
		}
		return resolved.Port
	}
	for i := range c.nodes {
		node, err := server.NewServer(&server.Options{
			ServerName: fmt.Sprint("node-", i), Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true,
			JetStream: true, StoreDir: t.TempDir(), Routes: routes,
			Cluster: server.ClusterOpts{Name: "fleet", Host: "127.0.0.1", Port: port(routes[i].Host)},
			MQTT:    server.MQTTOpts{Host: "127.0.0.1", Port: port(addresses[i]), StreamReplicas: len(c.nodes)},
		})
		if err != nil {
			t.Fatal(err)
		}
		node.Start()
		t.Cleanup(node.WaitForShutdown)
		t.Cleanup(node.Shutdown)
		c.nodes[i] = node
	}
	for _, address := range addresses {
		dialer, err := mqttconn.NewDialer(mqttconn.Config{Broker: "tcp://" + address})
		if err != nil {
			t.Fatal(err)
		}
		testrig.Eventually(t, "the cluster takes clients", func() bool {
			conn, err := dialer.Dial(t.Context(), mqttconn.Options{})
			if err == nil {
				conn.Close()
			}
			return err == nil
		})
	}
	c.url = "tcp://" + balance(t, addresses)
	return c
}

// loseNode stops the node that leads the stream of retained messages, which hurts most.
func (c *cluster) loseNode() {
	for _, node := range c.nodes {
		if node.JetStreamIsStreamLeader(server.DEFAULT_GLOBAL_ACCOUNT, "$MQTT_rmsgs") {
			c.t.Logf("the lost node kept the list of retained messages up to date for %d of the 3", feedsOn(node))
			node.Shutdown()
			return
		}
	}
	c.t.Error("no node leads the retained messages")
}

// feedsOn counts the consumers of the retained messages that a node holds. Each node has one, placed
// anywhere and not replicated, and learns of no retained message while that is gone.
func feedsOn(node *server.Server) (feeds int) {
	for _, account := range need(node.Jsz(&server.JSzOptions{Accounts: true, Streams: true, Consumer: true})).AccountDetails {
		for _, stream := range account.Streams {
			if stream.Name == "$MQTT_rmsgs" {
				feeds += len(stream.Consumer)
			}
		}
	}
	return feeds
}

// balance hands each connection to the next backend that takes it.
func balance(t *testing.T, backends []string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var group sync.WaitGroup
	t.Cleanup(group.Wait)
	t.Cleanup(func() { listener.Close() })
	pipe := func(to, from net.Conn) {
		_, _ = io.Copy(to, from)
		to.Close()
		from.Close()
	}
	group.Go(func() {
		for next := 0; ; next++ {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			backend, err := net.DialTimeout("tcp", backends[next%len(backends)], time.Second)
			if err != nil {
				next++
				backend, err = net.DialTimeout("tcp", backends[next%len(backends)], time.Second)
			}
			if err != nil {
				client.Close()
				continue
			}
			group.Go(func() { pipe(backend, client) })
			group.Go(func() { pipe(client, backend) })
		}
	})
	return listener.Addr().String()
}
