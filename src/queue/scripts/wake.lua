-- Wakes lanes, now or later.
-- Arguments: pairs of a lane and a due time.
for i = 4, #ARGV, 2 do wake(ARGV[i], tonumber(ARGV[i + 1])) end
notify()
