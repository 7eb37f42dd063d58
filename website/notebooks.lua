-- The notebooks use plain Markdown, which reads well in JupyterLab. This filter gives their
-- conventions a form: boxed theorems and algorithms, captions, and folded imports and solutions.

local is_html = quarto.doc.is_format("html")
-- A chapter shows only the start of a docstring, since the API reference has the rest.
local is_chapter = not is_html or quarto.doc.input_file:match("nbs[/\\]%d%d_[%w_]+%.ipynb$")
local DOCSTRING_SECTIONS = '\n\n    %u[%a ]+\n    %-%-%-+\n.-"""'

local function opening(block, kind)
  local first = block and block.t == "Para" and block.content[1]
  return first and first.t == (kind or "Strong") and pandoc.utils.stringify(first) or ""
end

local function is_equation(block)
  local first = block and block.t == "Para" and block.content[1]
  return first and first.t == "Math" and first.mathtype == "DisplayMath"
end

local function typst(before, blocks, after)
  return pandoc.Div(
    pandoc.Blocks({ pandoc.RawBlock("typst", before) }) .. pandoc.Blocks(blocks) .. pandoc.Blocks({ pandoc.RawBlock("typst", after) })
  )
end

local function box(blocks)
  if is_html then return pandoc.Div(blocks, { class = "statement" }) end
  local style = "fill: rgb(240, 245, 250), stroke: (left: 2pt + rgb(23, 96, 156)), inset: 8pt"
  return typst("#block(width: 100%, " .. style .. ")[", blocks, "]")
end

local function fold(summary, blocks)
  if not is_html then return pandoc.Div(blocks) end
  local start = '<details class="fold"><summary>' .. summary .. "</summary>"
  return pandoc.Div(
    pandoc.Blocks({ pandoc.RawBlock("html", start) }) .. pandoc.Blocks(blocks) .. pandoc.Blocks({ pandoc.RawBlock("html", "</details>") })
  )
end

-- The import statements that open some code, and the rest of it.
local function split_imports(code)
  local rest = code .. "\n"
  while true do
    local statement = rest:match("^%s*from [%w_.]+ import %b()\n")
      or rest:match("^%s*from [%w_.]+ import [^\n;]*\n")
      or rest:match("^%s*import [^\n;]*\n")
    if not statement then break end
    rest = rest:sub(#statement + 1)
  end
  return code:sub(1, #code + 1 - #rest):match("^%s*(.-)%s*$"), rest:match("^%s*(.-)%s*$")
end

-- Cells that hold only directives vanish, and each stretch of imports becomes one fold.
local function tidy_cells(blocks)
  local shown, folded = pandoc.Blocks({}), nil
  for _, block in ipairs(blocks) do
    local is_cell = block.t == "Div" and block.classes:includes("cell")
    local code = is_cell and block.content[1]
    if is_cell and (block.attributes.default_exp or block.attributes.hide == "true") then
      block = nil
    elseif code and code.t == "CodeBlock" and code.classes:includes("cell-code") then
      if is_chapter then code.text = code.text:gsub(DOCSTRING_SECTIONS, '\n    """') end
      local imports, rest = split_imports(code.text)
      -- An example keeps its own imports, unless there is a fold just above to take them.
      if imports ~= "" and (folded or rest == "") then
        if folded then shown:remove() end
        folded = folded and folded .. "\n\n" .. imports or imports
        local listing = pandoc.CodeBlock(folded, { class = "python" })
        shown:insert(is_html and fold("Imports", { listing }) or pandoc.Div({}))
        code.text = rest
        if rest == "" then block.content:remove(1) end
      end
      if #block.content == 0 then block = nil end
    end
    if block then
      shown:insert(block)
      folded = nil
    end
  end
  return shown
end

local function mark_prose(blocks)
  local shown, i = pandoc.Blocks({}), 1
  while i <= #blocks do
    local label, last = opening(blocks[i]), i
    if label:match("^Theorem %d") or label:match("^Algorithm %d") then
      -- A statement runs on through its equations and steps, and the clause after an equation.
      while blocks[last + 1] do
        local following = blocks[last + 1]
        local goes_on = is_equation(blocks[last]) and pandoc.utils.stringify(following):match("^%l")
        if not (is_equation(following) or following.t == "OrderedList" or goes_on) then break end
        last = last + 1
      end
      shown:insert(box(pandoc.Blocks({ table.unpack(blocks, i, last) })))
    elseif label:match("^Figures?[ .]") or label:match("^Extra %d") then
      local caption = pandoc.Blocks({ blocks[i] })
      shown:insert(
        is_html and pandoc.Div(caption, { class = "caption" })
          or typst("#pad(x: 1.5em)[#set text(size: 0.88em)\n", caption, "]")
      )
    elseif opening(blocks[i], "Emph") == "Solution." then
      -- A solution runs on to the next exercise or heading, and so takes in the code that checks it.
      while blocks[last + 1] and blocks[last + 1].t ~= "Header" and not opening(blocks[last + 1]):match("^%d") do
        last = last + 1
      end
      if is_html then -- where the fold has said so already
        blocks[i] = pandoc.Para({ table.unpack(blocks[i].content, 3) })
      end
      shown:insert(fold("Solution", pandoc.Blocks({ table.unpack(blocks, i, last) })))
    else
      shown:insert(blocks[i])
    end
    i = last + 1
  end
  return shown
end

local for_the_site = {
  Image = function(image)
    if #image.caption == 0 then image.attributes.alt = "The figure that the caption describes" end
    return image
  end,
}

local for_the_book = {
  -- The rest of the site is not in the book, and a link to it would be an error.
  Link = function(link) return not link.target:match("^https?:") and link.content or nil end,
  -- The book numbers its chapters itself.
  Header = function(header)
    if header.level == 1 and pandoc.utils.stringify(header):match("^%d+%.") then
      header.content = { table.unpack(header.content, 3) }
    end
    return header
  end,
  -- Pandoc would drop an equation's number, and take a norm's bars for a relation.
  Math = function(math)
    math.text = math.text:gsub("\\|(.-)\\|", "\\left\\lVert %1 \\right\\rVert ")
    math.text = math.text:gsub("\\tag(%b{})", function(tag) return "\\qquad \\text{(" .. tag:sub(2, -2) .. ")}" end)
    return math
  end,
}

function Pandoc(document)
  document.blocks = mark_prose(tidy_cells(document.blocks))
  local notebook = quarto.doc.input_file:match("[^/\\]+%.ipynb$")
  if is_html and notebook then
    local link = '<p class="download"><a href="%s?download" download="%s">Download this notebook</a></p>'
    local place = document.blocks[1] and document.blocks[1].t == "BlockQuote" and 2 or 1
    document.blocks:insert(place, pandoc.RawBlock("html", link:format(notebook, notebook)))
  end
  if not is_html then -- the chapters number their own equations
    document.blocks:insert(1, pandoc.RawBlock("typst", "#set math.equation(numbering: none)"))
  end
  return document:walk(is_html and for_the_site or for_the_book)
end
