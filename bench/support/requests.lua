-- Arguments: how many requests to pipeline, how many numbers a path can end in (0 for none), then an optional file to POST.
-- Requests differ in cookie and trace id, as those of support/browser-requests.js do.
local variants = 1024
local batches = {}
local turn = 0

local function hex(length)
  local digits = {}
  for index = 1, length do digits[index] = string.format("%x", math.random(0, 15)) end
  return table.concat(digits)
end

function init(args)
  if args[3] then
    wrk.method = "POST"
    wrk.body = io.open(args[3], "rb"):read("*a")
    -- Each variant holds a copy of the body.
    variants = math.min(variants, math.ceil(2 ^ 23 / #wrk.body))
  end
  local authorizations = {}
  if wrk.headers["X-Authorizations"] then
    for line in io.lines(wrk.headers["X-Authorizations"]) do table.insert(authorizations, line) end
    wrk.headers["X-Authorizations"] = nil
    variants = math.max(variants, #authorizations)
  end
  for variant = 1, variants do
    local requests = {}
    for index = 1, tonumber(args[1]) do
      local cookie = wrk.headers["X-Session"] or ("session=" .. hex(24))
      local headers = { Cookie = cookie .. "; theme=dark; seen=" .. hex(6), traceparent = "00-" .. hex(32) .. "-" .. hex(16) .. "-01" }
      for name, value in pairs(wrk.headers) do
        if name ~= "X-Session" then headers[name] = value end
      end
      if #authorizations > 0 then headers.Authorization = authorizations[variant % #authorizations + 1] end
      local path = args[2] ~= "0" and (wrk.path .. math.random(1, tonumber(args[2])) .. "?ref=" .. hex(4)) or wrk.path
      requests[index] = wrk.format(nil, path, headers)
    end
    batches[variant] = table.concat(requests)
  end
end

function request()
  turn = turn % variants + 1
  return batches[turn]
end
