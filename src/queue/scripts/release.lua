-- Hands lanes back. One that was woken meanwhile goes straight back into the stream, so no wake-up is lost.
-- Arguments: the worker, then pairs of a lane and the milliseconds until its next work, or -1 for none.
local worker = ARGV[3]
local news = false
for i = 4, #ARGV, 2 do
  local lane, delay = ARGV[i], tonumber(ARGV[i + 1])
  if redis.call("HGET", holders, lane) == worker then
    local id = redis.call("HGET", entries, lane)
    redis.call("XACK", stream, group, id)
    redis.call("XDEL", stream, id)
    redis.call("HDEL", entries, lane)
    redis.call("HDEL", holders, lane)
    if redis.call("SREM", woken, lane) == 1 then delay = 0 end
  end
  if delay >= 0 then news = wake(lane, delay) or news end
end
if news then announce() end
