package main

import (
	"context"
	"errors"
	"net/url"
	"testing"

	"github.com/rs/zerolog"
	"github.com/stretchr/testify/require"

	"github.com/spikelink/spikelink/config"
	"github.com/spikelink/spikelink/internal/testutil/brokertest"
	"github.com/spikelink/spikelink/sinks/web"
)

func TestHealthFollowsTheWorker(t *testing.T) {
	page, err := web.Listen(web.Options{Address: "127.0.0.1:0", Access: config.Web{Token: "secret"}, Settings: config.Default().Analysis, Log: zerolog.Nop()})
	require.NoError(t, err)
	address, err := url.Parse(page.URL())
	require.NoError(t, err)
	conn := brokertest.Start(t).Connect()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	served := make(chan error, 1)
	go func() { served <- page.Serve(ctx, conn) }()
	health := func(host string) error {
		_, _, err := execute(t, "health", "--http", host+":"+address.Port())
		return err
	}

	page.SetReady(errors.New("restoring rig1"))
	require.EqualError(t, health("127.0.0.1"), "not ready: restoring rig1")
	page.SetReady(nil)
	for _, host := range []string{"127.0.0.1", "0.0.0.0", ""} {
		require.NoError(t, health(host))
	}
	stop()
	require.NoError(t, <-served)
	require.ErrorContains(t, health("127.0.0.1"), "no worker answers")

	_, _, err = execute(t, "health", "--http", "off")
	require.ErrorContains(t, err, "http is off")
}
