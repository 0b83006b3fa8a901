-- Fires the timers that are due, then leases lanes: first those whose lease has run out, then new ones.
-- Arguments: the worker, the most lanes to take, the lease in milliseconds.
-- Returns {milliseconds until there may be more or -1, lane...}, or {} if the partition must be opened first.
local worker, room, lease = ARGV[3], tonumber(ARGV[4]), ARGV[5]
if not has_group() then return {} end
local truce_left = redis.call("PTTL", truce)
if truce_left >= 0 then return { truce_left + 1 } end

for _, lane in ipairs(redis.call("ZRANGE", timers, "-inf", now(), "BYSCORE", "LIMIT", 0, 1000)) do
  redis.call("ZREM", timers, lane)
  wake(lane, 0)
end

local result = { -1 }
local function grant(lane)
  redis.call("HSET", holders, lane, worker)
  redis.call("SREM", woken, lane)
  result[#result + 1] = lane
  room = room - 1
end

local cursor = "0-0"
repeat
  local claimed = redis.call("XAUTOCLAIM", stream, group, worker, lease, cursor, "COUNT", room)
  cursor = claimed[1]
  for _, entry in ipairs(claimed[2]) do grant(entry[2][2]) end
until cursor == "0-0" or room == 0

local read = room > 0 and redis.call("XREADGROUP", "GROUP", group, worker, "COUNT", room, "STREAMS", stream, ">")
local fresh = read and read[1][2] or {}
local filled = #fresh == room
for _, entry in ipairs(fresh) do
  -- A lane that its holder declared after a loss of data still counts as unread.
  local holder = redis.call("HGET", holders, entry[2][2])
  if holder then redis.call("XCLAIM", stream, group, holder, 0, entry[1], "JUSTID") else grant(entry[2][2]) end
end

local timer = redis.call("ZRANGE", timers, 0, 0, "WITHSCORES")[2]
if filled then result[1] = 0 elseif timer then result[1] = math.max(0, timer - now()) end
return result
