-- Wakes lanes, now or later.
-- Arguments: pairs of a lane and a delay in milliseconds.
local news = false
for i = 3, #ARGV, 2 do
  news = wake(ARGV[i], tonumber(ARGV[i + 1])) or news
end
if news then announce() end
