-- Makes Redis agree with a worker about the lanes that it holds.
-- Arguments: the worker, the lease in milliseconds, a new stamp, then its lanes.
-- Returns {the stamp for its next call, lane that another worker holds...}.
local worker = ARGV[4]
local declared, result = {}, {}
for i = 7, #ARGV do declared[ARGV[i]] = true end
for _, lane in ipairs(redis.call("SMEMBERS", held_by(worker))) do
  if not declared[lane] then enqueue(lane) end
end
forget(worker)
for lane in pairs(declared) do
  local holder = redis.call("HGET", lanes, lane)
  if holder and holder ~= "" and holder ~= worker then table.insert(result, lane) else grant(lane, worker) end
end
table.insert(result, 1, renew(worker, ARGV[5], ARGV[6]))
notify()
return result
