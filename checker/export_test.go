package checker

// ForgetEvery has a checker that may forget do so after so many operations.
func (c *Checker) ForgetEvery(operations int) {
	c.forgetting.stretch, c.forgetting.next = operations, operations
}

// Held returns the number of operations and learned values that could be forgotten.
func (c *Checker) Held() int { return c.size() }
