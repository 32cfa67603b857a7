package memory

import "sync"

// Budget is the memory that the rigs' states may take together. It is safe for
// concurrent use.
type Budget struct {
	limit, total int64

	mu      sync.Mutex
	claimed int64
}

// NewBudget keeps back part of a process's limit for messages, the broker and garbage.
func NewBudget(limit int64) *Budget {
	return &Budget{limit: limit, total: limit - min(limit/2, 64<<20+limit/8)}
}

// Limit returns the process's limit.
func (b *Budget) Limit() int64 { return b.limit }

// Total returns what all claims may add up to.
func (b *Budget) Total() int64 { return b.total }

// Claim is one state's part of a budget.
type Claim struct {
	budget *Budget
	bytes  int64
}

// Claim returns an empty claim.
func (b *Budget) Claim() *Claim { return &Claim{budget: b} }

// Bytes returns the claim's size.
func (c *Claim) Bytes() int64 {
	c.budget.mu.Lock()
	defer c.budget.mu.Unlock()
	return c.bytes
}

// Resize makes the claim cover need, with a little room to grow if there is
// any. It changes nothing and returns false if the budget has too little left.
func (c *Claim) Resize(need int64) bool {
	b := c.budget
	b.mu.Lock()
	defer b.mu.Unlock()
	available := b.total - b.claimed + c.bytes
	if need > available {
		return false
	}
	size := min(need+need/32, available)
	b.claimed += size - c.bytes
	c.bytes = size
	return true
}
