-- Stands before every script. All take one partition's keys, and first two arguments that are the same for all.
local stream = KEYS[1]  -- an entry for each lane that has work; a pending entry is a lease
local entries = KEYS[2] -- hash: lane -> its entry's id
local holders = KEYS[3] -- hash: lane -> the worker that holds it
local woken = KEYS[4]   -- set: held lanes with a wake-up that their holder may have missed
local timers = KEYS[5]  -- sorted set: lane -> when to wake it, by Redis's clock
local truce = KEYS[6]   -- while this exists, no lane is granted
local channel = ARGV[1] -- all workers listen here for partitions with work, and each on `channel:worker` for lanes
local partition = ARGV[2]
local group = "workers"

local function now()
  local time = redis.call("TIME")
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

local function has_group()
  return redis.call("EXISTS", stream) == 1 and #redis.call("XINFO", "GROUPS", stream) > 0
end

-- Returns the id of the lane's entry, and whether that is new.
local function enqueue(lane)
  local id = redis.call("HGET", entries, lane)
  if id then return id, false end
  id = redis.call("XADD", stream, "*", "lane", lane)
  redis.call("HSET", entries, lane, id)
  redis.call("ZREM", timers, lane)
  return id, true
end

-- Has some worker look at the lane after `delay` milliseconds. Returns whether idle workers should hear of it.
local function wake(lane, delay)
  local holder = redis.call("HGET", holders, lane)
  if holder then
    redis.call("SADD", woken, lane)
    redis.call("PUBLISH", channel .. ":" .. holder, lane)
    return false
  end
  if delay <= 0 then return select(2, enqueue(lane)) end
  if redis.call("HEXISTS", entries, lane) == 1 then return false end
  redis.call("ZADD", timers, "LT", now() + delay, lane)
  return delay < 2000
end

local function announce()
  redis.call("PUBLISH", channel, partition)
end
