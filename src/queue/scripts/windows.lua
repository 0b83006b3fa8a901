-- Grants permits under several sliding windows at once. Each window counts in 50 slices, and a slice counts until
-- all of it has left the window, so no stretch of that length ever holds more than the limit.
-- Keys: a hash for each window. Arguments: the permits wanted, then each window's limit and milliseconds.
-- Returns {permits granted, milliseconds until more can be}.
local time = redis.call("TIME")
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local granted, wait = tonumber(ARGV[1]), 0

for i, key in ipairs(KEYS) do
  local limit, length = tonumber(ARGV[2 * i]), tonumber(ARGV[2 * i + 1])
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
    local length = tonumber(ARGV[2 * i + 1])
    local slice = length / 50
    redis.call("HINCRBY", key, string.format("%d", (math.floor(now / slice) + 1) * slice), granted)
    redis.call("PEXPIRE", key, length + slice)
  end
end
return { granted, wait }
