-- Creates the consumer group of a new or emptied partition.
-- Arguments: how many milliseconds live holders get to declare their lanes before any is granted.
if has_group() then return end
redis.call("XGROUP", "CREATE", stream, group, "0", "MKSTREAM")
if tonumber(ARGV[3]) > 0 then redis.call("SET", truce, 1, "PX", ARGV[3]) end
