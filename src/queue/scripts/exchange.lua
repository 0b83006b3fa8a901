-- A worker's one regular call. It renews the lease on all its lanes, hands some back, and takes others.
-- Arguments: the worker, the lease in milliseconds, a new stamp, the stamp of its last call, the most lanes to take,
-- the most of one group, how long a lane must have waited, the groups to pass over (joined by spaces), then pairs of a
-- lane that it hands back and the due time of that lane's next work, or -1 for none.
-- Returns "closed" if the shard must be opened, "undeclared" if Redis and the worker may disagree about its lanes, or
-- {the stamp for its next call, milliseconds until there may be more or -1, {lane...}, {woken lane, due time...}}.
local worker, room, per_group, least_wait = ARGV[4], tonumber(ARGV[8]), tonumber(ARGV[9]), tonumber(ARGV[10])
local opened_at = tonumber(redis.call("GET", opened))
if not opened_at then return "closed" end
if (redis.call("HGET", stamps, worker) or "") ~= ARGV[7] then return "undeclared" end

-- A lane that was woken meanwhile waits for a worker again, so no wake-up is lost.
for i = 12, #ARGV, 2 do
  local lane, due = ARGV[i], tonumber(ARGV[i + 1])
  if redis.call("SREM", held_by(worker), lane) == 1 then
    redis.call("HDEL", lanes, lane)
    if redis.call("ZREM", woken_of(worker), lane) == 1 then due = 0 end
  end
  if due >= 0 then wake(lane, due) end
end

for _, silent in ipairs(redis.call("ZRANGE", leases, "-inf", now, "BYSCORE")) do
  if silent ~= worker then
    for _, lane in ipairs(redis.call("SMEMBERS", held_by(silent))) do enqueue(lane) end
    forget(silent)
  end
end

for _, lane in ipairs(redis.call("ZRANGE", timers, "-inf", now, "BYSCORE", "LIMIT", 0, 2000)) do
  redis.call("ZREM", timers, lane)
  wake(lane, 0)
end

local more_in = -1
local function more_after(ms)
  if more_in < 0 or ms < more_in then more_in = math.max(0, ms) end
end

local taken = {}
local function take_from(group)
  local stream = stream_of(group)
  local last = least_wait > 0 and string.format("%d", now - least_wait) or "+"
  local wanted = math.min(per_group, room - #taken)
  local entries = redis.call("XRANGE", stream, "-", last, "COUNT", wanted)
  for _, entry in ipairs(entries) do
    -- A lane that its holder has declared since is no longer waiting.
    local lane = entry[2][2]
    if redis.call("HGET", lanes, lane) == "" then
      grant(lane, worker)
      table.insert(taken, lane)
    end
  end
  local left = redis.call("XLEN", stream) - #entries
  if left == 0 then
    redis.call("DEL", stream)
    redis.call("ZREM", groups, group)
  else
    redis.call("XTRIM", stream, "MAXLEN", left)
    local last_turn = redis.call("ZRANGE", groups, -1, -1, "WITHSCORES")[2]
    redis.call("ZADD", groups, last_turn + 1, group)
    more_after(#entries == wanted and 0 or least_wait)
  end
end

if opened_at > now then
  more_after(opened_at - now)
elseif room > 0 then
  local passed_over, count = {}, 0
  for group in string.gmatch(ARGV[11], "%S+") do passed_over[group], count = true, count + 1 end
  for _, group in ipairs(redis.call("ZRANGE", groups, 0, room + count)) do
    if #taken >= room then more_after(0) elseif not passed_over[group] then take_from(group) end
  end
end

local timer = redis.call("ZRANGE", timers, 0, 0, "WITHSCORES")[2]
if timer then more_after(timer - now) end
local woken = redis.call("ZRANGE", woken_of(worker), 0, -1, "WITHSCORES")
redis.call("DEL", woken_of(worker))
local stamp = renew(worker, ARGV[5], ARGV[6])
notify()
return { stamp, more_in, taken, woken }
