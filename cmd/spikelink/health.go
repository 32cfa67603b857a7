package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/spikelink/spikelink/internal/model/label"
)

func init() { commands = append(commands, healthCommand) }

func healthCommand(a *app) *cobra.Command {
	address := &a.config.Worker.HTTP
	cmd := &cobra.Command{
		Use:   "health",
		Short: "Ask a worker whether it is ready",
		Long: `Ask a worker whether it is ready, and exit with status 0 if so.

This reads the worker's /readyz, for scripts and for containers that have no curl.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := askReady(cmd.Context(), *address); err != nil {
				return err
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "ready")
			return err
		},
	}
	cmd.Flags().StringVar(address, "http", *address, "the `address` that the worker was given")
	return cmd
}

func askReady(ctx context.Context, address string) error {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return errors.New("http is off, so the worker cannot be asked: give both commands an --http address")
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		address = net.JoinHostPort("127.0.0.1", port)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+"/readyz", nil)
	if err != nil {
		return err
	}
	// A transport of its own uses no proxy.
	client := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Do(request)
	if err != nil {
		return fmt.Errorf("no worker answers: %w", err)
	}
	defer response.Body.Close() //nolint:errcheck // only read
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, 1024))
		return fmt.Errorf("not ready: %s", label.Printable(strings.TrimSpace(string(reason))))
	}
	return nil
}
