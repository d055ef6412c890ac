"""Every word that jaxpack knows in a heading or a cell, listed by what it means.

Case, accents, spaces and punctuation do not count. A word with several meanings is listed under
each: `width`, for example, is a side of a rectangle and can also be the size of a bar. The names of
units are in `values/units.py`.
"""

import re

_LENGTH = """
    length lengths len l länge laenge longueur longitud largo lunghezza comprimento lengte längd
    længde lengde pituus długość dlugosc délka dĺžka hossz hosszúság lungime duljina dužina dolžina
    uzunluk panjang chiềudài длина довжина дължина μήκος אורך الطول طول लंबाई ความยาว 长度 長度 長さ
    길이
"""
_WEIGHT = "weight weights mass gewicht poids peso vikt vægt vekt paino waga вес 重量"

WORDS = {
    # These are the roles of a column. `role_of` also finds them inside longer headings.
    "size": f"""
        {_LENGTH} {_WEIGHT} size sizes cut cutlength width volume bytes tokens duration seqlength
        sequencelength inputlength filesize seqlen numtokens ntokens tokencount numberoftokens
        totaltokens numbytes bytecount größe groesse breite maß taille largeur tamaño ancho medida
        dimensione misura tamanho grootte storlek størrelse koko rozmiar velikost hmotnost méret
        mărime boyut ağırlık ukuran berat kíchthước размер розмір вага μέγεθος βάρος גודל الحجم ขนาด
        尺寸 大小 サイズ 寸法 重さ 크기 무게
    """,
    "quantity": """
        quantity quantities qty count counts demand pieces pcs copies amount frequency freq
        numberofpieces noofpieces piececount itemcount partcount nooff totalqty totalquantity
        nombredepieces nb nbre totalno totalnumber totalnoofbars totalnooff totalpcs totalpieces
        anzahl menge stück stueck stückzahl stk quantité qté cantidad cant piezas unidades quantità
        qtà pezzi quantidade qtd qtde aantal antal antall määrä kpl ilość ilosc liczba sztuk szt
        počet množství darab mennyiség cantitate količina adet miktar jumlah sốlượng количество
        колво шт кількість брой ποσότητα כמות الكمية العدد मात्रा จำนวน 数量 數量 个数 件数 個数
        本数 수량 개수
    """,
    "id": """
        id ids name label item part piece file filename path sku code ref reference index no nr pos
        position key tag mark description bezeichnung teil nom désignation référence nombre nome
        naam namn navn nimi nazwa název név имя название наименование назва 名称 名前 品名 이름
    """,
    "total": """
        total totals subtotal grandtotal sum summe gesamt totale totaal summa suma razem subtotals
        zwischensumme gesamtsumme teilsumme soustotal totalgénéral subtotale subtotaal delsumma
        mezisoučet celkem yhteensä összesen toplam итого всего подытог 合计 合計 总计 小计 小計 합계
        소계
    """,
    # These are the sides of rectangles and boxes. A thickness is an attribute too, and is below.
    "length": f"{_LENGTH} lg long boy dài 长 長",
    "width": """
        width widths w wide wd breadth b breite largeur ancho anchura larghezza largura breedte
        bredd bredde leveys szerokość szerokosc šířka šírka szélesség lățime širina genişlik lebar
        chiềurộng rộng ширина πλάτος רוחב العرض عرض चौड़ाई ความกว้าง 宽度 寬度 宽 寬 幅 너비 폭 가로
    """,
    "depth": """
        depth d deep tiefe profondeur profundidad fondo profondità profundidade diepte djup dybde
        syvyys głębokość hloubka hĺbka mélység adâncime dubina globina derinlik kedalaman chiềusâu
        глубина глибина дълбочина βάθος עומק العمق गहराई ความลึก 深度 深 奥行 奥行き 깊이
    """,
    "height": """
        height heights h ht high höhe hoehe hauteur alto altura altezza hoogte höjd højde høyde
        korkeus wysokość wysokosc výška magasság înălțime visina višina yükseklik tinggi chiềucao
        cao высота висота височина ύψος גובה الارتفاع ارتفاع ऊंचाई ความสูง 高度 高 高さ 높이 세로
    """,
    "not a side": "band banding blade canto chant edge edging grain kante kerf price trim",
    # In a heading's brackets, these describe a measure and are no unit.
    "not a unit": """
        actual approx average avg base cores count cut cutting each ea est estimated external final
        finished gross inner inside int internal long longest mean min net nominal number outer
        outside ext overall peak planned raw rough short side sides usable used vcores carton ctn
        box fertig roh zuschnitt brutto netto innen außen fini brut with without along across
    """,
    # These end the heading of an id. The words before them say what it is the id of.
    "identifier": "id ids idx index code ref reference name label tag mark pos código 编号 番号",
    "number": "no nr num number nummer numéro número номер",  # These may head a count as well.
    # Parts that differ in these may share a bar or a sheet. In any other column, that is in doubt.
    "paperwork": """
        member component element assembly spool unit window door opening cabinet room floor level
        area zone location site plot building elevation phase stage seq sequence order po so wo job
        ticket quote contract project line row batch lot invoice customer client drawing dwg sno
        srno slno lfdnr rev revision date due week delivery route shipment crate consignee postcode
        priority status rack bin operator note remark comment serial barcode ean upc gtin apartment
        amount value bauteil benennung raum auftrag kunde kommission projekt bemerkung repère
        commande chantier remarque pieza elemento pedido cliente obra fecha importe observaciones
    """,
    "finishing": """
        edges edging banding bands edgeband angles mitres miters bevels ends bends holes notches cnc
        machining drilling operations ops process polished toughened tempered kanten kante winkel
        gehrung chants cantos ángulos
    """,
    # Remarks are not sought under these, which hold texts to train on or the names of files.
    "prose": """
        text content prompt completion response question answer instruction input output body title
        messages sentence document code path file filename url
    """,
    "hardware": "hardware quincaillerie beschlag beschläge herraje herrajes ferramenta фурнитура",
    # Items that differ in these attributes share no bin.
    "material": """
        material materials species werkstoff holzart matériau matière matériel essence materiale
        materiaal materiaali materiał materiál anyag materijal malzeme bahan vậtliệu материал
        матеріал υλικό חומר المادة सामग्री วัสดุ 材料 材质 材質 素材 재질 재료 decor dekor
    """,
    "profile": """
        profile profiles profil profilé perfil profilo profiel profiili section crosssection
        sectionsize querschnitt sección sezione seção przekrój průřez szelvény typeandsize barsize
        diameter durchmesser diamètre diámetro профиль профіль сечение προφίλ פרופיל 型材 截面 断面
    """,
    "grade": """
        grade alloy güte guete stahlgüte stahlsorte legierung nuance alliage grado calidad aleación
        qualità kwaliteit staalkwaliteit stålsort teräslaji gatunek jakost kalite маркастали сорт
        牌号 钢号 鋼種 강종
    """,
    "thickness": """
        thickness thick thk dicke stärke staerke wandstärke materialstärke épaisseur espesor grosor
        spessore espessura dikte tjocklek tykkelse paksuus grubość tloušťka hrúbka vastagság grosime
        debljina kalınlık tebal độdày толщина товщина дебелина πάχος עובי السماكة मोटाई ความหนา 厚度
        厚さ 板厚 두께
    """,
    "group": "group gruppe groupe grupo gruppo groep grupp ryhmä grupa skupina группа 组",
    "qualifier": "bar board code de du id name nom panel sheet steel type wall wood",
    # These count only as a whole heading or a whole cell.
    "unit": """
        unit units uom unitofmeasure unitofmeasurement einheit maßeinheit unité unidad unità unidade
        eenheid enhet enhed yksikkö jednostka jednotka birim единица едизм 单位 単位 단위
    """,
    "enabled": """
        enabled enable active include included aktiv aktiviert activé actif activo activado
        habilitado attivo abilitato ativo ativado actief ingeschakeld włączony включено 启用 有効
    """,
    "choice": "use used cut pack selected select wanted needed keep",
    "disabled": "disabled exclude excluded skip ignore deaktiviert désactivé",
    "yes": "true yes y 1 x on ja wahr oui vrai sí sim verdadero verdadeiro vero waar tak да 是",
    "no": "false no n 0 off nein falsch non faux falso não nee onwaar nej nie нет ложь 否",
    "other side": """
        thickness height depth dicke stärke höhe épaisseur hauteur espesor spessore dikte
    """,
    "weight": _WEIGHT,
    # These head a column that says how an item may lie. A texture may also be a finish, like ST9.
    "may turn": """
        rotate rotation rotatable rotateable canrotate mayrotate allowrotation allowrotate
        rotationallowed turn turnable canturn mayturn ignoregrain drehbar drehen drehung pivoter
        rotar girar rotación giro ruota ruotabile rotazione rotação draaien draaibaar rotera obrót
        obracanie otáčení поворот вращение 旋转 可旋转 回転 회전
    """,
    "has grain": """
        grain grained hasgrain graindirection graindir grainlock lockgrain grainlocked followgrain
        woodgrain grainmatters norotate norotation donotrotate lockrotation rotationlocked locked
        oriented fixed orientation orientationlocked maserung maserrichtung faserrichtung fil
        sensdufil veta venatura veio nerf nerfrichting ådring słoje usłojenie текстура волокна 纹理
        木纹 木目 결
    """,
    "keep upright": """
        upright keepupright uprightonly thissideup thiswayup thisendup sideup notilt donottilt
        donottip aufrecht stehend nichtkippen debout verticale rechtop esteladoarriba некантовать
        向上 天地無用 keepflat keeplevel keepvertical layflat shipflat mustbeupright mustbeflat
        arrowsup orientationarrows notip notipping
    """,
    "may tip": """
        tilt tiltable cantilt tip cantip tippable kippbar kippen basculable updown upsidedown flip
        canflip flippable canlay canlaydown
    """,
    "possible grain": "direction richtung textur texture",
    # These stand in the cells of such a column.
    "free": "any free either all beliebig egal libre",
    "upright": "upright up thissideup thiswayup aufrecht",
    "fixed": "fixed locked lock along lengthwise lengthways längs",
    "across": "across cross crosswise widthwise quer",
    "horizontal": "h hor horiz horizontal waagerecht",
    "vertical": "v ver vert vertical senkrecht vertikal",
    "no grain": "keine na nograin none null ohne sans",
    # These describe stock and its prices.
    "stock size": "stock capacity bar stocksize lagerlänge stangenlänge lieferlänge",
    "supply": """
        available availability instock onhand stock supply limit inventory maxcount bestand
        lagerbestand verfügbar vorrat disponible disponibles disponibile voorraad остаток наличие
        库存 在庫
    """,
    "possible supply": "sheets containers nodes machines hosts servers",
    "no limit": "any inf infinite infinity nolimit unbegrenzt unlimited",
    "price": """
        cost costs price prices unitcost unitprice preis kosten stückpreis einzelpreis prix coût
        precio coste costo prezzo preço custo prijs pris kostnad hinta cena koszt ár preț cijena
        fiyat maliyet harga giá цена стоимость ціна τιμή מחיר السعر कीमत ราคา 价格 单价 價格 価格
        単価 가격 단가
    """,
    "not a price": "center centre code date extended gesamt sum total",
    "free of charge": "free gratis gratuit kostenlos",
    "one piece": """
        bar barra barre board box container item length machine month node panel platte sheet stange
        stick truck unit
    """,
    # These count the items of one problem only.
    "number of vectors": "replicas instances",
    "number of boxes": "cartons ctns boxes packages kartons colli",
    # Jobs and machines may have different words for one resource.
    "cpu": "cpu cpus vcpu vcpus core cores cpucores vcores mcpu millicpu millicores processors",
    "gpu": "gpu gpus nvidiacomgpu",
    "ram": "ram mem memory arbeitsspeicher",
    "disk": "disk storage ephemeralstorage diskspace",
    "payload": "weight payload mass gewicht",
    # These stand beside a resource's name, as in "CPU requests" or "Max memory".
    "of a resource": """
        request requests requested req reqs limit limits allocatable capacity resources resource
        spec containers status max maximum total available required needed demand size count num
        number of per pod node replica usage mi milli millis millicore millicores millicpu mcpu
        mcores
    """,
    # These head lists of tokens, in order of preference. A plain `tokens` may hold their number.
    "token ids": "inputids tokenids inputtokens tokenizedtext",
    # These are keys in JSON files that hold whole instances.
    "capacity key": "bincapacity binsize capacity",
    "sizes key": "itemlengths items itemsizes itemweights lengths sizes weights",
    "name key": "name instancename instance instanceid id",
    "count key": "itemcount n nitems numitems",
    "set key": "data dataset datasets instances problems",
    "remark key": "config info meta metadata parameters params settings",
}

# These patterns are searched for in a heading, as the words that they match are often compounds.
BEFORE_FINISHING = re.compile(
    r"(?<![a-z])(?:cut(?!.?out)|raw|rough|zuschnitt|roh|débit|brut|outer|gross)", re.I
)
INSIDE = re.compile(r"inner|inside|interior|internal|\bint\b|innen|intérieur|usable", re.I)
OUTSIDE = re.compile(r"outer|outside|exter|\bext\b|au(?:ß|ss)en|extérieur|door", re.I)
STANDING = re.compile(r"upright|(?:side|way) up", re.I)
WEIGHTS = re.compile(r"(?:brutto|stück|einzel)gewicht|wt|gw|kgs?|lbs?|毛重|重さ|무게|βάρος")
PAYLOADS = re.compile(
    r"payload|max\w*(?:weight|load|gross)|maxgewicht|(?:weight|load)(?:limit|capacity)|nutzlast|"
    r"zuladung|tragfähigkeit|chargeutile"
)
GROSS = re.compile(r"gross|brut|\bg\W*w(?:t|eight)?\b", re.I)
TARES = re.compile(r"\btar[ae]\b|\bempty\b|leergewicht|eigengewicht|\bà vide", re.I)
PROCESSORS = re.compile(r"cpu|(?<!s)core", re.I)


def _any_of(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns))


# The patterns below are searched for in lower case, with a space for every other sign.
_BOX = r"(?:carton|ctn|box|case|pack|package|crate|karton|colli|colis|caja)(?:e?s)?"
PER_CARTON = _any_of(
    rf"(?:qty|quantity|pcs|pieces|units|items|stück|stk|menge) (?:per|pro|je|in) {_BOX}$",
    r"^(?:case ?pack|pack size|pack(?:ing)? (?:qty|quantity)|inner (?:qty|quantity)|vpe)$",
)
CARTONS = _any_of(rf"\b(?:{_BOX}|pallets?|plts?)\b")
PIECES = _any_of(r"\b(?:pcs|pieces|units|stück|stk)\b")
OF_ONE_BOX = _any_of(rf"\b(?:per|each|unit|pro|je|{_BOX})\b", "stück|einzel")
VOLUMES = _any_of(r"\b(?:cbm|cft|volume|volumen|vol|cube|m3|m³)\b")
MILLI = _any_of(r"milli|\bm ?(?:v ?)?(?:cpu|core)", r"\bm\b")
PROPERTIES = _any_of(VOLUMES.pattern, r"weight|gewicht|mass|poids|peso|\bkg\b|area|fläche|densit")
LIMITS = _any_of(r"\b(?:max|maximum|limit|capacity|allocatable)\b")
PARTIAL_LOADS = _any_of(r"axle|floor|roof|point|stack|\btop\b|per (?:m\b|sq)|\bm ?[2\u00b2]|achs")
PALLETS = _any_of(r"pal+et|\bplts?\b|\bskids?\b|\bibcs?\b|\bdrums?\b")
# These name what a stock's own columns limit.
ITEM_LIMITS = _any_of(
    r"^(?:max|maximum)(?: (?:no|number|num) of)? ?(?:pods?|items?|jobs|tasks|vms|containers|parts|"
    r"pieces|boxes|cartons|pallets|packages|sequences)(?: (?:per|count) ?\w*)?$",
    r"^(?:allocatable |capacity )?pods$|^(?:pods?|items?) (?:limit|capacity|max|per \w+)$|^slots$",
)
KERFS = _any_of(
    r"kerf|^(?:saw )?blade(?: width| thickness)?$|^saw (?:width|thickness)$",
    r"schnitt(?:breite|fuge)|sägeblatt|trait de scie|пропил",
)
TRIMS = _any_of(r"\btrim(?:s|ming)?\b|besäum|anschnitt|rand(?:be|ab)schnitt|affranchi|refilo")
DOORS = _any_of(r"\bdoors?\b|opening|\btür|\bporte\b|puerta")
# These say whether a box may carry others.
_STACKS = (
    r"stack(?:able|ability|ing|ed)?|stapel(?:bar|n|baar)|gerbable|apilable|impilabile|empilable"
)
_NOT_ALLOWED = r"(?:is )?(?:no|false|not (?:allowed|permitted|ok)|prohibited|forbidden)\b"
NOT_STACKABLE = _any_of(
    rf"\b(?:no|non|not|don t|dont|never|nicht|un|cannot|can t) ?(?:be |double )?(?:{_STACKS})\b",
    rf"(?:{_STACKS}) {_NOT_ALLOWED}",
    r"top ?(?:load )?only|nothing on top|no top ?load",
)
STACKABLE = _any_of(
    rf"^(?:is |can |can be |may |allow |double )?(?:{_STACKS})(?: allowed| ok| y n| yes no)?$"
)
STACK_HEIGHTS = _any_of(
    r"(?:max|maximum) ?(?:stack(?:s|ing|ability|ed)?|tiers|layers)(?: count| qty| layers| high)?$",
    r"stack(?:ing)? ?(?:limit|factor)|stapelfaktor",
)
LOAD_BEARING = _any_of(
    r"load ?bear|bearing (?:capacity|strength|load|weight)|(?:max|maximum) bear|top ?load",
    r"(?:load|weight) (?:on top|above)|stack(?:ing|able)? (?:weight|load|strength)",
    r"crush (?:load|weight|limit)|stapellast|auflast|(?:max|maximum) (?:load|stack(?:ing)? height)",
)
# These ask for what jaxpack cannot do.
CUTTING_STAGES = _any_of(r"\bstages\b|(?:cut|cutting|max|guillotine) (?:stage|level)|schnittebene")
DEFECTS = _any_of(r"\bdefects\b|fehlstelle|bad (?:area|spot)")
FLAWS = _any_of(DEFECTS.pattern, r"\b(?:defect|flaws?|knots?|défauts?)\b")
ANTI_AFFINITY = _any_of(r"anti ?affinity")
AFFINITY = _any_of(r"affinity|\bspread\b|(?:one|max|maximum|replicas) per (?:node|host|machine)")
ROLLS = _any_of(r"\b(?:rolls?|coils?|rolle|rouleau|bobina|endless)\b|rollenbreite")
UNLOADING = _any_of(r"\b(?:stop|drop|unload\w*)\b|(?:load\w*|delivery) (?:seq|order)")
# These are remarks in a cell, about turning, about stacking, or about anything else.
TURNING_REMARKS = _any_of(
    r"non ?rotat|fixed (?:orientation|direction)|orientation (?:fixed|locked)",
    rf"(?:rotat|turn|tilt|tipp)\w* {_NOT_ALLOWED}",
    r"upright|(?:side|way|end|arrows?) up|keep (?:flat|level|vertical)|\bgrain\b|maserung",
    r"\b(?:no|not|never|don t|dont|nicht|pas) (?:be )?(?:rotat|turn|tip|tilt|flip|lay|dreh|kipp)",
)
STACKING_REMARKS = _any_of(
    NOT_STACKABLE.pattern, r"fragile|zerbrechlich|crush|on top\b|max\w* \d+ (?:high|tiers|layers)"
)
REMARKS = _any_of(
    r"\b(?:do not|don t|dont|must|never|cannot|can t|may not|should not|not (?:with|on|next))\b",
    r"\bkeep (?:apart|away|separate|together)|\bsame (?:sheet|board|bar|container|node|host)",
    r"\b(?:floor|bottom) only|\bload (?:first|last)|hazard|book ?match|\bdefects?\b|\bdamaged\b",
    r"affinity|daemon ?set|\bnicht\b|ne pas|\bno (?:apilar|girar)",
)
SCHEDULING = _any_of(r"selector|\btaints?\b|toleration|constraint|restriction|incompatib|conflict")
