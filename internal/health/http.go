package health

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
)

// HTTP passes when a GET has the expected answer.
type HTTP struct {
	URL string
	// Status is the expected code. Zero means any 2xx. Redirects are followed unless it is a 3xx.
	Status int
	// Body is text that the response must contain.
	Body string
	// CA holds PEM certificates to trust instead of the system's.
	CA string `json:"-"`
	// Headers go to the URL's own server, and to no other that it redirects to.
	Headers map[string]string `json:"-"`
}

type httpCheck struct {
	*endpoint
	status int
	body   string
}

func (c *HTTP) compile() (probe, error) {
	if c.Status != 0 && (c.Status < 200 || c.Status > 599) {
		return nil, fmt.Errorf("status %d is not that of a final response. Give one from 200 to 599", c.Status)
	}
	e, err := newEndpoint(c.URL, c.CA, c.Headers)
	return httpCheck{e, c.Status, c.Body}.run, err
}

func (c httpCheck) run(ctx context.Context, r *round, _ *finding) (string, error) {
	client := c.client(ctx, r)
	if c.status/100 == 3 {
		client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, c.url.String(), http.NoBody)
	if err != nil {
		return "", c.failure(ctx, err)
	}
	response, err := client.Do(request)
	if err != nil {
		return "", c.failure(ctx, err)
	}
	defer response.Body.Close()

	saw := fmt.Sprintf("%s answered %s", c.endpoint, statusText(response.StatusCode))
	switch {
	case c.status == 0 && response.StatusCode/100 != 2:
		return "", fmt.Errorf("%s, not 2xx", saw)
	case c.status != 0 && response.StatusCode != c.status:
		return "", fmt.Errorf("%s, not %d", saw, c.status)
	case c.body == "":
		return saw, nil
	}
	body, err := io.ReadAll(response.Body)
	switch {
	case err != nil:
		return "", c.failure(ctx, err)
	case !bytes.Contains(body, []byte(c.body)):
		return "", fmt.Errorf("%s, but without %q", saw, c.body)
	}
	return fmt.Sprintf("%s with %q", saw, c.body), nil
}

// statusText uses the standard phrase, not the server's.
func statusText(code int) string {
	return strings.TrimSpace(fmt.Sprintf("%d %s", code, http.StatusText(code)))
}
