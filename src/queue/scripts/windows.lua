-- Grants permits under several sliding windows at once. Each window counts in 50 slices, and a slice counts until
-- all of it has left the window, so no stretch of that length ever holds more than the limit.
-- Keys: a hash for each window. Arguments: the permits wanted; how many of an earlier grant went unused, and that
-- grant's time; then each window's limit and milliseconds.
-- Returns {permits granted, milliseconds until more can be, the time}.
local time = redis.call("TIME")
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local granted, wait = tonumber(ARGV[1]), 0
local unused, unused_at = tonumber(ARGV[2]), tonumber(ARGV[3])

local function slice_of(at, length)
  local width = length / 50
  return string.format("%d", (math.floor(at / width) + 1) * width)
end

for i, key in ipairs(KEYS) do
  local limit, length = tonumber(ARGV[2 * i + 2]), tonumber(ARGV[2 * i + 3])
  if unused > 0 and redis.call("HINCRBY", key, slice_of(unused_at, length), -unused) <= 0 then
    redis.call("HDEL", key, slice_of(unused_at, length))
  end
  local used, oldest = 0, nil
  local slices = redis.call("HGETALL", key)
  for s = 1, #slices, 2 do
    local leaves = tonumber(slices[s]) + length
    if leaves <= now then
      redis.call("HDEL", key, slices[s])
    else
      used = used + slices[s + 1]
      oldest = math.min(oldest or leaves, leaves)
    end
  end
  granted = math.max(0, math.min(granted, limit - used))
  if used >= limit then wait = math.max(wait, oldest - now) end
end

if granted > 0 then
  for i, key in ipairs(KEYS) do
    local length = tonumber(ARGV[2 * i + 3])
    redis.call("HINCRBY", key, slice_of(now, length), granted)
    redis.call("PEXPIRE", key, length + length / 50)
  end
end
return { granted, wait, now }
