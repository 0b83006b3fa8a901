-- Takes one token from a bucket that refills steadily.
-- Keys: the bucket. Arguments: tokens a second, the bucket's size.
-- Returns {1 if taken or 0, tokens left, milliseconds until one is there, milliseconds until it is full}.
local time = redis.call("TIME")
local now = time[1] * 1000 + time[2] / 1000
local per_ms, size = ARGV[1] / 1000, tonumber(ARGV[2])
local state = redis.call("HMGET", KEYS[1], "tokens", "at")
local tokens = state[1] and math.min(size, state[1] + math.max(0, now - state[2]) * per_ms) or size
local taken = tokens >= 1 and 1 or 0
tokens = tokens - taken
local full_in = math.ceil((size - tokens) / per_ms)
redis.call("HSET", KEYS[1], "tokens", tokens, "at", string.format("%.3f", now))
redis.call("PEXPIRE", KEYS[1], full_in + 1)
return { taken, math.floor(tokens), math.ceil(math.max(0, 1 - tokens) / per_ms), full_in }
