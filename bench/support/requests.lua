-- Arguments: how many requests to pipeline, then an optional JSON body to POST.
local batch

function init(args)
  if args[2] then
    wrk.method = "POST"
    wrk.body = args[2]
    wrk.headers["Content-Type"] = "application/json"
  end
  batch = string.rep(wrk.format(), tonumber(args[1]))
end

function request()
  return batch
end
