-- In a page, `<!-- api: module -->` becomes the module's docstrings, and `summary:` a table of them.
-- In the overview and the guides, a public name in code becomes a link to the reference.

local function reference(kind, module)
  local python = os.getenv("QUARTO_PYTHON") or "python3"
  return pandoc.pipe(python, { quarto.utils.resolve_path("reference.py"), kind, module }, "")
end

local function expand(block)
  local kind, module = block.text:match("^<!%-%- (%a+): ([%w_.]+) %-%->")
  if kind == "api" or kind == "summary" then
    return pandoc.read(reference(kind, module), "markdown-smart").blocks
  end
end

local is_guide = quarto.doc.input_file:match("nbs[/\\]guides[/\\]")
local is_overview = quarto.doc.input_file:match("nbs[/\\]index%.ipynb$")
local names

local function link(code)
  if not (is_guide or is_overview) then return end
  names = names or " " .. reference("names", "lsir_nb") .. " "
  -- Without "ls.", a plain word such as `save` or `lsir` may well mean something else.
  local name = code.text:match("^ls%.([%w_.]+)") or code.text:match("^(%a+_[%w_]+)$")
  if name and names:find(" " .. name .. " ", 1, true) then
    return pandoc.Link({ code }, (is_guide and "../" or "") .. "api.md#lsir_nb." .. name), false
  end
end

local function leave(element) return element, false end

return { { traverse = "topdown", RawBlock = expand, Link = leave, Header = leave, Code = link } }
