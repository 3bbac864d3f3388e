// The controls.

function drawPicture() {
  drawGraph()
  drawOverview()
}

function draw() {
  counts = inScope()
  drawScopes()
  drawLanes()
  drawPicture()
  drawVotes()
  drawSteps()
  drawDetails()
}

// The address names the step and the index, so that it can be sent to someone.
// Browsers limit how often it may change.
let pendingAddress
function remember() {
  clearTimeout(pendingAddress)
  pendingAddress = setTimeout(
    () => history.replaceState(null, '', `#${new URLSearchParams({step: state.step, index: marked.index.name})}`),
    200,
  )
}

function goTo(step) {
  state.step = Math.max(0, Math.min(step, steps.length))
  const made = blocks[steps[state.step - 1]?.block]
  reveal(made?.step === state.step ? made.column : frontier[state.step], 0.7)
  draw()
  remember()
}

function select(number) {
  state.selected = number
  if (number < 0 && state.scope === 'block') state.scope = 'all'
  if (number >= 0) {
    state.step = Math.max(state.step, blocks[number].step)
    reveal(blocks[number].column)
  }
  draw()
}

function revealIndex() {
  const columns = [...marked.marks.keys()].map(number => blocks[number].column)
  if (columns.length > 0) $('scroller').scrollLeft = (columns.reduce((a, b) => Math.min(a, b)) - 1) * columnWidth
}

function chooseIndex(number) {
  state.index = number
  marked = marking(run.indexes[number] ?? noIndex)
  drawIndexes()
  drawLegend()
  revealIndex()
}

// nearestMark is the closest step in a direction that makes a marked or faulty block.
function nearestMark(direction) {
  const marks = blocks
    .filter(block => marked.marks.has(block.number) || block.fork || block.faults.length > 0)
    .map(block => block.step)
  return marks.filter(step => (step - state.step) * direction > 0).sort((a, b) => (a - b) * direction)[0]
}

let player = null
function togglePlay() {
  if (player === null) {
    if (state.step === steps.length) goTo(0)
    player = setInterval(() => {
      goTo(state.step + 1)
      if (state.step === steps.length || state.step === run.failure?.step) togglePlay()
    }, 250)
  } else {
    clearInterval(player)
    player = null
  }
  $('play').textContent = player === null ? 'Play' : 'Pause'
}

const actions = {
  first: () => goTo(0),
  last: () => goTo(steps.length),
  back: () => goTo(state.step - 1),
  forward: () => goTo(state.step + 1),
  'previous-mark': () => goTo(nearestMark(-1) ?? state.step),
  'next-mark': () => goTo(nearestMark(1) ?? state.step),
  'to-failure': () => goTo(run.failure?.step ?? state.step),
  play: togglePlay,
}
for (const [id, action] of Object.entries(actions)) $(id).addEventListener('click', action)

document.addEventListener('keydown', event => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches('input[type=search]')) return
  if (event.target.matches('select') && !['ArrowLeft', 'ArrowRight'].includes(event.key)) return
  const action = {
    ArrowLeft: actions[event.shiftKey ? 'previous-mark' : 'back'],
    ArrowRight: actions[event.shiftKey ? 'next-mark' : 'forward'],
    Home: actions.first,
    End: actions.last,
    f: actions['to-failure'],
    p: togglePlay,
    Escape: () => select(-1),
  }[event.key]
  if (action) {
    event.preventDefault()
    action()
  }
})

$('slider').max = steps.length
$('slider').addEventListener('input', event => goTo(event.target.valueAsNumber))
$('filter').hidden = run.indexes.length <= 20
$('filter').addEventListener('input', drawIndexes)
$('index').addEventListener('change', event => {
  chooseIndex(Number(event.target.value))
  draw()
  remember()
})
$('scope').addEventListener('change', ({target: {value}}) => {
  state.scope = ['all', 'block'].includes(value) ? value : Number(value)
  draw()
})
$('scroller').addEventListener('scroll', drawPicture)
$('overview').addEventListener('pointerdown', dragOverview)
$('overview').addEventListener('pointermove', dragOverview)
matchMedia('(prefers-color-scheme: dark)').addEventListener('change', drawPicture)
new ResizeObserver(() => {
  sizeGraph()
  drawPicture()
}).observe($('scroller'))

function followAddress() {
  const address = new URLSearchParams(location.hash.slice(1))
  const index = run.indexes.findIndex(index => index.name === address.get('index'))
  const step = Number.parseInt(address.get('step'), 10)
  chooseIndex(index < 0 ? run.chosen : index)
  const opening = step >= 0 ? step : (run.onset ?? run.failure)?.step
  if (opening === undefined) draw()
  else goTo(opening)
}
addEventListener('hashchange', followAddress)

drawHeader()
drawHistory()
drawFaults()
sizeGraph()
followAddress()
