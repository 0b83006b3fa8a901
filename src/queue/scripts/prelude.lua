-- Stands before every script. All take one shard's keys, and first three arguments that are the same for all.
local lanes = KEYS[1]    -- hash: lane -> the worker that holds it, or "" while it waits in a stream
local groups = KEYS[2]   -- sorted set: group with lanes that wait -> the number of its last turn, or 0
local timers = KEYS[3]   -- sorted set: lane -> when to wake it, by Redis's clock
local leases = KEYS[4]   -- sorted set: worker that holds lanes -> when its lease on them ends
local stamps = KEYS[5]   -- hash: such a worker -> the stamp of its latest call
local opened = KEYS[6]   -- the time from which lanes are granted; missing if Redis has lost its data
local channel = ARGV[1]  -- all workers listen here, and each on `channel:worker`, for shards with news
local shard = ARGV[2]
local callers_now = tonumber(ARGV[3]) -- due times are by the caller's clock

-- These share the hash tag of the keys above, and so their server in a cluster.
local prefix = string.sub(lanes, 1, -#"lanes" - 1)
local function stream_of(group) return prefix .. group .. ":stream" end -- the group's lanes that wait for a worker
local function held_by(worker) return prefix .. worker .. ":held" end   -- set: its lanes
local function woken_of(worker) return prefix .. worker .. ":woken" end -- sorted set: its lane -> due time of news

local time = redis.call("TIME")
local now = time[1] * 1000 + math.floor(time[2] / 1000)

local to_notify = {}

local function enqueue(lane)
  local group = string.match(lane, "^[^/]*/[^_]*")
  redis.call("HSET", lanes, lane, "")
  redis.call("ZREM", timers, lane)
  redis.call("XADD", stream_of(group), "*", "lane", lane)
  redis.call("ZADD", groups, "NX", 0, group)
  to_notify[channel] = true
end

-- Has some worker look at the lane's rows that are due from `due` on.
local function wake(lane, due)
  local holder = redis.call("HGET", lanes, lane)
  if holder == "" then return end
  if holder then
    redis.call("ZADD", woken_of(holder), "LT", due, lane)
    to_notify[channel .. ":" .. holder] = true
  elseif due <= callers_now then
    enqueue(lane)
  else
    redis.call("ZADD", timers, "LT", now + due - callers_now, lane)
    if due - callers_now < 2000 then to_notify[channel] = true end
  end
end

local function grant(lane, worker)
  redis.call("HSET", lanes, lane, worker)
  redis.call("SADD", held_by(worker), lane)
end

local function forget(worker)
  redis.call("ZREM", leases, worker)
  redis.call("HDEL", stamps, worker)
  redis.call("DEL", held_by(worker), woken_of(worker))
end

-- Extends the worker's lease, and returns the stamp that its next call must show: "" if it holds nothing.
local function renew(worker, lease_ms, stamp)
  if redis.call("EXISTS", held_by(worker)) == 0 then
    forget(worker)
    return ""
  end
  redis.call("ZADD", leases, now + lease_ms, worker)
  redis.call("HSET", stamps, worker, stamp)
  return stamp
end

local function notify()
  for name in pairs(to_notify) do redis.call("PUBLISH", name, shard) end
end
