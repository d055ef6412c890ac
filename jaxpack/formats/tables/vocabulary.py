"""What columns are called, in many languages. Any other name works through `size=`."""

import re
import unicodedata

from jaxpack.formats.values.units import split_heading

_WORDS = {
    "size": """
        size sizes length lengths len l cut cutlength
        width weight weights mass volume bytes tokens duration
        seqlength sequencelength inputlength
        filesize seqlen numtokens ntokens tokencount numberoftokens numbytes bytecount
        länge laenge größe groesse gewicht breite maß longueur taille poids largeur longitud largo
        tamaño peso ancho medida lunghezza dimensione misura comprimento tamanho lengte grootte
        längd storlek vikt længde lengde størrelse vægt vekt pituus koko paino długość dlugosc
        rozmiar waga délka dĺžka velikost hmotnost hossz hosszúság méret lungime mărime duljina
        dužina dolžina uzunluk boyut ağırlık panjang ukuran berat chiềudài kíchthước
        длина размер вес довжина розмір вага дължина μήκος μέγεθος βάρος אורך גודל الطول طول الحجم
        लंबाई ความยาว ขนาด 长度 長度 尺寸 大小 重量 長さ サイズ 寸法 重さ 길이 크기 무게
    """,
    "quantity": """
        quantity quantities qty count counts demand pieces pcs copies amount frequency freq
        numberofpieces noofpieces piececount itemcount partcount nooff totalqty totalquantity
        nombredepieces nb nbre totalno totalnumber totalnoofbars totalnooff totalpcs totalpieces
        anzahl menge stück stueck stückzahl stk quantité qté cantidad
        cant piezas unidades quantità qtà pezzi quantidade qtd qtde aantal antal antall määrä kpl
        ilość ilosc liczba sztuk szt počet množství darab mennyiség cantitate količina adet miktar
        jumlah sốlượng количество колво шт кількість брой ποσότητα כמות الكمية العدد मात्रा จำนวน
        数量 數量 个数 件数 個数 本数 수량 개수
    """,
    "id": """
        id ids name label item part piece file filename path sku code ref reference index no nr
        pos position key tag mark description bezeichnung teil nom désignation référence nombre
        nome naam namn navn nimi nazwa název név имя название наименование назва 名称 名前 品名 이름
    """,
    "total": """
        total totals subtotal grandtotal sum summe gesamt totale totaal summa suma razem
        subtotals zwischensumme gesamtsumme teilsumme soustotal totalgénéral subtotale subtotaal
        delsumma mezisoučet celkem yhteensä összesen toplam
        итого всего подытог 合计 合計 总计 小计 小計 합계 소계
    """,
}
TOTAL_WORDS = tuple(word.casefold() for word in _WORDS["total"].split())

# Words that count only as a whole heading or cell.
_TERMS = {
    "unit": """
        unit units uom unitofmeasure unitofmeasurement einheit maßeinheit unité unidad unità
        unidade eenheid enhet enhed yksikkö jednostka jednotka birim единица едизм 单位 単位 단위
    """,
    "enabled": """
        enabled enable active include included aktiv aktiviert activé actif activo activado
        habilitado attivo abilitato ativo ativado actief ingeschakeld włączony включено 启用 有効
    """,
    "choice": "use used cut pack selected select wanted needed keep",
    "disabled": "disabled exclude excluded skip ignore deaktiviert désactivé",
    "yes": "true yes y 1 x on ja wahr oui vrai sí sim verdadero verdadeiro vero waar tak да 是",
    "no": "false no n 0 off nein falsch non faux falso não nee onwaar nej nie нет ложь 否",
    "side": "thickness height depth dicke stärke höhe épaisseur hauteur espesor spessore dikte",
    "weight": "weight weights mass gewicht poids peso vikt vægt vekt paino waga вес 重量",
    "profile": "profile profil perfil profilo profiel section grade steelgrade güte профиль",
}


def fold(text: str) -> str:
    """Without case, accents, spaces or punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", text[:200].casefold()) if c.isalnum())


# In a longer heading, such as "word count", these may measure an item as well as repeat it.
_TOO_GENERAL = {"count", "counts", "amount", "frequency", "freq"}
_ROLES = {fold(word): role for role, words in _WORDS.items() for word in words.split()}
_FOLDED_TERMS = {term: set(map(fold, words.split())) for term, words in _TERMS.items()}


def is_called(text: str, term: str) -> bool:
    """Whether the whole text, a unit aside, is a word for the term."""
    return not _FOLDED_TERMS[term].isdisjoint((fold(text), fold(split_heading(text)[0])))


def is_term(text: str) -> bool:
    return any(is_called(text, term) for term in _TERMS)


def role_of(heading: str) -> tuple[str | None, bool]:
    """The column's role, and whether the whole heading says so, a unit in brackets aside."""
    bare = unicodedata.normalize("NFKC", heading[:200])
    bare = re.sub(
        r"[(\[].*?[)\]]|[\s_,/](?:in\s)?(?:[mc]?m|in|ft|k?g|[kmg]i?b|мм)\.?\s*$",
        "",
        bare,
        flags=re.I,
    )
    if role := _ROLES.get(fold(bare)):
        return role, True
    if _ROLES.get(fold(split_heading(bare)[0])) == "size":
        return "size", True
    words = re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", bare)
    roles = [_ROLES.get(fold(word)) for word in words]
    if _TOO_GENERAL & set(map(fold, words)):
        return None, False
    if "total" in roles:  # "total length" is a length times a quantity
        return "total", False
    # The last word says what a column is ("piece length", "size id"), but for "length of part".
    known = [role for role in roles if role]
    return (known[0 if {"of", "de", "des", "per"} & set(words) else -1] if known else None), False
