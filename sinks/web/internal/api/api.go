// Package api serves the JSON API behind the page. docs/web.md describes it.
package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/spikelink/spikelink/message"
	"github.com/spikelink/spikelink/sinks/web/internal/board"
	"github.com/spikelink/spikelink/sinks/web/internal/history"
	"github.com/spikelink/spikelink/sinks/web/internal/peers"
)

const requestTimeout = 30 * time.Second

// API answers from the stored updates and from the workers' windows.
type API struct {
	Conn    *nats.Conn
	History *history.History
	Peers   *peers.Group
	// Version and Broker are shown on the page.
	Version, Broker string
}

// Handler serves the paths under /api/.
func (a *API) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("/api/v1/events", a.serveEvents)
	for pattern, answer := range map[string]route{
		"/api/v1/rigs":                    a.rigs,
		"/api/v1/rigs/{rig}/updates":      a.updates,
		"/api/v1/rigs/{rig}/updates/{id}": a.update,
		"/api/v1/rigs/{rig}/changes":      aboutUpdate(a.History.Changes),
		"/api/v1/rigs/{rig}/marks":        aboutUpdate(a.History.Marks),
		"/api/v1/rigs/{rig}/plate":        a.plate,
		"/api/v1/rigs/{rig}/scores":       a.scores,
		"/api/v1/rigs/{rig}/units":        a.evidence(board.Units),
		"/api/v1/rigs/{rig}/unit":         a.evidence(board.Unit, "label"),
		"/api/v1/rigs/{rig}/pair":         a.evidence(board.Pair, "source", "target"),
		"/api/":                           func(*http.Request) ([]byte, error) { return nil, board.Absent("the API has no such path") },
	} {
		mux.Handle(pattern, answer)
	}
	return mux
}

// route works out a whole answer before any of it is sent, so that a slow
// reader holds up nothing but its own connection.
type route func(*http.Request) ([]byte, error)

func (answer route) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
	defer cancel()
	body, err := answer(r.WithContext(ctx))
	if err != nil {
		refuse(w, err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(body) // It fails only when the reader has gone.
	fmt.Fprintln(w)
}

// badRequest is an error of the caller's.
type badRequest string

func (b badRequest) Error() string { return string(b) }

func refuse(w http.ResponseWriter, err error) {
	status := http.StatusServiceUnavailable
	switch {
	case errors.As(err, new(badRequest)):
		status = http.StatusBadRequest
	case errors.As(err, new(board.Absent)), errors.Is(err, history.ErrNotStored):
		status = http.StatusNotFound
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]string{"error": err.Error()})
}

func required(r *http.Request, names ...string) error {
	for _, name := range names {
		if !r.URL.Query().Has(name) {
			return badRequest(fmt.Sprintf("the parameter %q is required", name))
		}
	}
	return nil
}

func parseID(text string) (uint64, error) {
	if text == "" || text == "latest" {
		return history.Latest, nil
	}
	id, err := strconv.ParseUint(text, 10, 64)
	if err != nil || id == 0 {
		return 0, badRequest(fmt.Sprintf("%.40q is not an update's id, or \"latest\"", text))
	}
	return id, nil
}

func (a *API) rigs(r *http.Request) ([]byte, error) {
	return json.Marshal(a.overview(r.Context(), 5*time.Second))
}

func (a *API) updates(r *http.Request) ([]byte, error) {
	var after uint64
	if text := r.URL.Query().Get("after"); text != "" {
		var err error
		if after, err = strconv.ParseUint(text, 10, 64); err != nil {
			return nil, badRequest(fmt.Sprintf("after is %.40q: it must be an update's id", text))
		}
	}
	ids, oldest, err := a.History.IDs(r.Context(), r.PathValue("rig"), after)
	if err != nil {
		return nil, err
	}
	return json.Marshal(map[string]any{"oldest": oldest, "ids": ids})
}

func (a *API) update(r *http.Request) ([]byte, error) {
	id, err := parseID(r.PathValue("id"))
	if err != nil {
		return nil, err
	}
	return a.History.Update(r.Context(), r.PathValue("rig"), id)
}

// aboutUpdate answers a question about the update that the query names.
func aboutUpdate[T any](ask func(ctx context.Context, rig string, id uint64) (T, error)) route {
	return func(r *http.Request) ([]byte, error) {
		id, err := parseID(r.URL.Query().Get("update"))
		if err != nil {
			return nil, err
		}
		answer, err := ask(r.Context(), r.PathValue("rig"), id)
		if err != nil {
			return nil, err
		}
		return json.Marshal(answer)
	}
}

func (a *API) plate(r *http.Request) ([]byte, error) {
	wells, err := a.History.Plate(r.Context(), r.PathValue("rig"))
	if err != nil {
		return nil, err
	}
	return json.Marshal(map[string]any{"wells": wells})
}

func (a *API) scores(r *http.Request) ([]byte, error) {
	if err := required(r, "source", "target"); err != nil {
		return nil, err
	}
	query := r.URL.Query()
	id, err := parseID(query.Get("update"))
	if err != nil {
		return nil, err
	}
	scores, err := a.History.Scores(r.Context(), r.PathValue("rig"), id, message.Link{Source: query.Get("source"), Target: query.Get("target")})
	if err != nil {
		return nil, err
	}
	return json.Marshal(map[string]any{"scores": scores})
}

func (a *API) evidence(kind board.Kind, parameters ...string) route {
	return func(r *http.Request) ([]byte, error) {
		if err := required(r, parameters...); err != nil {
			return nil, err
		}
		query := r.URL.Query()
		return a.Peers.Ask(r.Context(), board.Question{
			Rig: r.PathValue("rig"), Kind: kind, Label: query.Get("label"), Source: query.Get("source"), Target: query.Get("target"),
		})
	}
}
