-- Forgets consumers that hold nothing and have been silent for a minute. One that holds a lease must stay.
if not has_group() then return end
for _, fields in ipairs(redis.call("XINFO", "CONSUMERS", stream, group)) do
  local consumer = {}
  for i = 1, #fields, 2 do consumer[fields[i]] = fields[i + 1] end
  if consumer.pending == 0 and consumer.idle > 60000 then
    redis.call("XGROUP", "DELCONSUMER", stream, group, consumer.name)
  end
end
