-- Renews a worker's leases, and declares those that Redis has forgotten.
-- Arguments: the worker, then its lanes.
-- Returns a word for each lane: "held", "woken" or "lost"; or {} if the partition must be opened first.
local worker = ARGV[3]
if not has_group() then return {} end
local result = {}
for i = 4, #ARGV do
  local lane = ARGV[i]
  local holder = redis.call("HGET", holders, lane)
  if holder and holder ~= worker then
    result[i - 3] = "lost"
  else
    redis.call("XCLAIM", stream, group, worker, 0, (enqueue(lane)), "FORCE", "JUSTID")
    redis.call("HSET", holders, lane, worker)
    result[i - 3] = (redis.call("SREM", woken, lane) == 1 or not holder) and "woken" or "held"
  end
end
return result
