-- Readies a new or emptied shard.
-- Arguments: how many milliseconds live workers get to declare their lanes before any is granted.
redis.call("SET", opened, now + ARGV[4], "NX")
