-- Posts until COUNT messages are sent or SECONDS are over, waits for every answer, prints one line of JSON and exits.
-- Any answer but 202 ends it with status 1.
-- CALLERS has a line "token sender originator" for each. BODIES is a template, or finished messages that end in a zero byte.
local ffi = require("ffi")
ffi.cdef("typedef struct { long seconds, nanoseconds; } instant; int clock_gettime(int, instant *);")
local MONOTONIC, instant = 1, ffi.new("instant")
local count, seconds, prefix = tonumber(os.getenv("COUNT")), tonumber(os.getenv("SECONDS")), os.getenv("PREFIX")
local alone = os.getenv("CONNECTIONS") == "1"
local callers, vessels, finished, waits = {}, {}, {}, {}
local sent, answered = 0, 0
local template, rehearsed, began, asked, sent_at

local function now()
  ffi.C.clock_gettime(MONOTONIC, instant)
  return tonumber(instant.seconds) + tonumber(instant.nanoseconds) / 1e9
end

function init()
  local head = "POST %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\nContent-Length: "
  for line in io.lines(os.getenv("CALLERS")) do
    local token, sender, originator = line:match("(%S+) (%S+) (%S+)")
    table.insert(callers, { head:format(wrk.path, wrk.headers.Host, token), sender, originator })
  end
  for imo in io.lines(os.getenv("VESSELS")) do table.insert(vessels, imo) end
  template = assert(io.open(os.getenv("BODIES"), "rb")):read("*a")
  if template:byte(-1) == 0 then
    for body in template:gmatch("%Z+") do table.insert(finished, body) end
  end
  sent_at = os.date("!%Y-%m-%dT%H:%M:%S")
end

local function report()
  table.sort(waits)
  local median = waits[math.ceil(#waits / 2)] or 0
  print(('{"accepted": %d, "seconds": %f, "median_ms": %f}'):format(answered, now() - began, median * 1e3))
  os.exit(0)
end

function request()
  if not rehearsed then -- wrk asks for one request that it never sends
    rehearsed = true
    return wrk.format()
  end
  asked = now()
  began = began or asked
  if sent >= count or asked - began > seconds then
    if answered == sent then report() end
    return ""
  end
  sent = sent + 1
  -- A prime stride visits every vessel, and not in the order of an index.
  local caller, vessel = callers[math.random(#callers)], sent * 7919 % #vessels + 1
  local body = finished[sent] or template:format(prefix, sent, sent_at, caller[2], caller[3], vessels[vessel], vessel)
  return caller[1] .. #body .. "\r\n\r\n" .. body
end

function response(status, _, body)
  answered = answered + 1
  if alone then table.insert(waits, now() - asked) end
  if status ~= 202 then
    io.stderr:write(status, " ", body, "\n")
    os.exit(1)
  end
end
