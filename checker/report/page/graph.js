// The lanes. Only the columns in sight are drawn, so a long run costs no more
// than a short one.

const rowHeight = run.rows > 6 ? 70 : 80
const nodeWidth = 52,
  nodeHeight = 24
let columnWidth

const xOf = column => (column + 0.5) * columnWidth
const yOf = row => (row + 0.5) * rowHeight

const edges = blocks.flatMap(child => child.parents.map(parent => [blocks[parent], child]))

function sizeGraph() {
  columnWidth = Math.max(
    run.phases ? 116 : 96,
    Math.min(220, Math.floor($('scroller').clientWidth / (run.columns + 0.5))),
  )
  $('extent').style.width = `${(run.columns + 0.5) * columnWidth}px`
}

function drawLanes() {
  const events = steps.slice(0, state.step).filter(step => ['crash', 'restart', 'rebuild', 'wipe'].includes(step.kind))
  const weighted = validators.some(validator => validator.weight !== 1)
  replace(
    $('lanes'),
    validators.map((validator, number) => {
      const convicted = run.faults.some(
        fault => blocks[fault.block].creator === number && blocks[fault.block].step <= state.step,
      )
      const down = events.findLast(step => step.actor === number)?.kind === 'crash'
      return html(
        'div',
        {
          class: ['lane', steps[state.step - 1]?.actor === number && 'acting'],
          style: `height: ${validator.rows * rowHeight}px`,
        },
        html('b', {title: validator.name}, validator.name),
        weighted && html('small', {}, `weight ${validator.weight}`),
        (convicted || validator.faulty || down) &&
          html('small', {class: 'bad'}, convicted ? 'convicted' : down ? 'down' : 'faulty'),
      )
    }),
  )
}

const box = (grow, attributes) =>
  svg('rect', {
    x: -nodeWidth / 2 - grow,
    y: -nodeHeight / 2 - grow,
    width: nodeWidth + 2 * grow,
    height: nodeHeight + 2 * grow,
    rx: 7 + grow,
    ...attributes,
  })
const diamond = (x, y, attributes) => svg('path', {d: `M${x} ${y - 7}l7 7-7 7-7-7z`, class: 'carries', ...attributes})
const gate = (x, attributes) =>
  svg('path', {d: `M${x} ${-nodeHeight / 2 + 1}v${nodeHeight - 2}`, class: 'gate', ...attributes})
const cutTag = transform =>
  svg(
    'g',
    {class: 'cut', transform},
    svg('rect', {x: -13, y: -8, width: 26, height: 16, rx: 5}),
    svg('text', {y: 4}, 'cut'),
  )
const fading = block => (block.step > state.step ? 'future' : !counts(block.number) && 'outside')

// route changes rows only between columns, and passes other columns between
// rows, so that an edge never seems to end at a block that it does not.
function route(parent, child) {
  const gap = columnWidth - nodeWidth,
    x1 = xOf(parent.column) + nodeWidth / 2,
    x2 = xOf(child.column) - nodeWidth / 2
  const y1 = yOf(parent.row),
    y2 = yOf(child.row)
  const bend = (x, from, to) => `C${x + gap / 2} ${from} ${x + gap / 2} ${to} ${x + gap} ${to}`
  if (parent.number === child.prev || child.column === parent.column + 1) return `M${x1} ${y1}${bend(x1, y1, y2)}H${x2}`
  const channel = y1 + (child.row < parent.row ? -1 : 1) * (rowHeight / 2 + 2)
  return `M${x1} ${y1}${bend(x1, y1, channel)}H${x2 - gap}${bend(x2 - gap, channel, y2)}`
}

function drawEdge([parent, child]) {
  const seen = marked.marks.get(child.number)
  const chain = child.prev === parent.number
  const vote =
    !chain &&
    seen &&
    marked.marks
      .get(parent.number)
      ?.votes.find(vote => seen.observes.includes(vote) || (seen.votes.length > 0 && seen.late.includes(vote)))
  return svg('path', {
    d: route(parent, child),
    class: [
      'edge',
      chain && 'chain',
      chain && child.fork && 'fork',
      vote && 'completes',
      child.number === state.selected && 'near',
      fading(child),
    ],
    style: vote ? marked.tint(vote.tx) : '',
  })
}

function drawBlock(block) {
  const mark = marked.marks.get(block.number) ?? {votes: [], observes: [], late: []}
  const vote = mark.votes.at(-1),
    seen = mark.observes.at(-1) ?? mark.late.at(-1),
    late = mark.observes.length === 0
  const labels = [
    ...(mark.announces === undefined ? [] : [`r${mark.announces} –`]),
    ...mark.votes.map(vote => vote.label),
  ]
  const above = labels.length > 0 && labels.at(-1) + (labels.length > 1 ? '+' : '')
  const fault = block.fork
    ? 'fork'
    : mark.refused
      ? 'refused'
      : block.faults.length > 0 && `wrong ${block.faults[0].kind}`
  const current = steps[state.step - 1]?.block === block.number,
    failing = run.failure?.block === block.number && state.step >= run.failure.step
  return svg(
    'g',
    {
      class: ['block', vote?.tx && 'votes', block.number === state.selected && 'selected', fading(block)],
      'data-block': block.number,
      transform: `translate(${xOf(block.column)} ${yOf(block.row)})`,
      style: vote ? marked.tint(vote.tx) : '',
      onclick: () => select(block.number === state.selected ? -1 : block.number),
    },
    svg('title', {}, block.name),
    (current || failing) && box(10, {class: ['cursor', failing && 'failing']}),
    seen && box(4, {class: ['ring', late && 'late'], style: marked.tint(seen.tx)}),
    vote?.kind === 'decide' && box(4, {class: 'ring'}),
    box(0, {class: 'body'}),
    svg('text', {class: 'name', y: 4}, block.tag),
    block.closed && gate(nodeWidth / 2),
    block.number === run.cut?.block && cutTag(`translate(${nodeWidth / 2 + 18} ${-nodeHeight / 2})`),
    mark.carries && diamond(-nodeWidth / 2, -nodeHeight / 2, {style: marked.tint(mark.carries)}),
    fault && svg('circle', {class: 'flag', cx: nodeWidth / 2, cy: -nodeHeight / 2, r: 5.5}),
    above && svg('text', {class: 'caption', y: -nodeHeight / 2 - 8}, above),
    fault
      ? svg('text', {class: ['caption', 'fault'], y: nodeHeight / 2 + 16}, fault)
      : seen &&
          svg(
            'text',
            {class: 'caption', y: nodeHeight / 2 + 16, style: marked.tint(seen.tx)},
            `${late ? 'late for' : 'observes'} r${seen.round}`,
          ),
  )
}

// drawDelivery points from a block to the lane that it reaches in this step.
function drawDelivery() {
  const step = steps[state.step - 1]
  if (!['receive', 'backfill'].includes(step?.kind) || step.block < 0) return null
  const to = {column: frontier[state.step] + 1, row: validators[step.actor].firstRow}
  return [
    svg('path', {class: 'delivery', d: route(blocks[step.block], to)}),
    svg('circle', {class: 'delivery', cx: xOf(to.column) - nodeWidth / 2, cy: yOf(to.row), r: 4}),
  ]
}

function drawGraph() {
  const left = $('scroller').scrollLeft,
    width = $('scroller').clientWidth,
    height = run.rows * rowHeight
  const first = Math.max(0, Math.floor(left / columnWidth) - 1),
    last = Math.ceil((left + width) / columnWidth)
  const drawn = edges.filter(([parent, child]) => parent.column <= last && child.column >= first).map(drawEdge)
  const emphasised = edge => edge.matches('.completes, .near, .fork')
  const failure = run.failure && (blocks[run.failure.block]?.column ?? frontier[run.failure.step])
  replace(
    fill($('graph'), {width, height, viewBox: `${left} 0 ${width} ${height}`}, []),
    validators.map(lane =>
      svg('rect', {class: 'band', x: left, y: lane.firstRow * rowHeight + 2, width, height: lane.rows * rowHeight - 4}),
    ),
    run.failure && svg('rect', {class: 'moment', x: failure * columnWidth, width: columnWidth, height}),
    drawn.filter(edge => !emphasised(edge)),
    drawn.filter(emphasised),
    drawDelivery(),
    byColumn
      .slice(first, last + 1)
      .flat()
      .map(drawBlock),
  )
}

// reveal scrolls only if it must, so that stepping does not shake the picture.
function reveal(column, place = 0.5) {
  const {scrollLeft, clientWidth} = $('scroller'),
    x = xOf(column)
  if (x - columnWidth / 2 < scrollLeft || x + columnWidth > scrollLeft + clientWidth)
    $('scroller').scrollLeft = x - clientWidth * place
}

function drawLegend() {
  const entry = (label, ...shapes) =>
    html('span', {}, svg('svg', {width: 24, height: 18, viewBox: '-32 -20 64 40'}, shapes), label)
  const ring = kind => box(2, {class: ['ring', kind], 'vector-effect': 'non-scaling-stroke'})
  replace(
    $('legend'),
    marked.index.coloured.map(tx => entry(`for ${short(tx, 16)}`, box(2, {fill: marked.colour(tx)}))),
    marked.index.rivals > run.palette.length && entry('for another', box(2, {fill: run.neutral})),
    entry('carries it', diamond(0, 0, {transform: 'scale(2.4)'})),
    run.decides &&
      entry(
        [run.quorums && 'observes a quorum', run.phases && 'decides as a leader'].filter(Boolean).join(', or '),
        ring(),
      ),
    run.quorums && entry('sees a quorum too late', ring('late')),
    blocks.some(block => block.fork || block.faults.length > 0) &&
      entry('fork or other fault', svg('circle', {class: 'flag', r: 13})),
    blocks.some(block => block.closed) && entry('closed', gate(0, {transform: 'scale(1.7)'})),
    run.cut && entry('its past is the cut', cutTag('scale(2.4)')),
    html('span', {class: 'grow'}),
    html('span', {}, run.notation),
  )
}
